/** The first pattern that matches a failure of the deployed stack gives its remedy. */
const REMEDIES: readonly [RegExp, string][] = [
  [/lake ?formation/i, "Grant the stack's output QueryRole access in Lake Formation: see docs/deployment.md."],
  [
    /security_exception/,
    "Map the stack's output OpenSearchRoles, or the secret's user, to the role in docs/clusters.md.",
  ],
  [
    /OpenSearch refused to .* \(40[13]/,
    "Check the domain's access policy and [AWS] OPENSEARCH_DOMAIN_ARN, then deploy again.",
  ],
  [
    /access ?denied|not authorized|forbidden/i,
    'A role lacks a permission. Deploy again; if that does not help, look for a bucket policy, key policy or organization policy that denies it.',
  ],
  [
    /TABLE_NOT_FOUND|COLUMN_NOT_FOUND|HIVE_|does not exist|files' footers/,
    'A Glue table is missing, or differs from the template. Detect drift on the stack, and restore the table.',
  ],
  [/TooManyRequests/, "Ask AWS to raise the account's quota for Lambda's concurrency or for Athena's queries."],
  [/Unavailable|Timedout|Timeout/, "Check the subnets' routes and the security groups: see docs/deployment.md."],
];

const OTHERWISE = "The execution's history and the stack's log group have the details.";

export const withRemedy = (name: string, message: string): string =>
  `${message}\n${REMEDIES.find(([pattern]) => pattern.test(`${name} ${message}`))?.[1] ?? OTHERWISE}`;
