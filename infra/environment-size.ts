import { ConfigError } from '../functions/support/errors.ts';

const LAMBDA_LIMIT = 4096;

/** A name that CloudFormation fills in counts as the longest that it can be: that of a bucket, or an ARN or a URL. */
const LONGEST = { bucket: 63, other: 160 };
const PLACEHOLDER = /(s3:\/\/)?\$\{Token\[[^\]]+\]\}/g;

/** Lambda measures the environment as JSON, so each quote and backslash in the settings counts twice. */
export function checkEnvironmentSize(environment: Readonly<Record<string, string>>): void {
  const filled = JSON.stringify(environment).replace(PLACEHOLDER, (_, scheme: string | undefined) =>
    scheme ? scheme + 'x'.repeat(LONGEST.bucket) : 'x'.repeat(LONGEST.other),
  );
  const excess = Buffer.byteLength(filled) - LAMBDA_LIMIT;
  if (excess > 0) {
    throw new ConfigError(
      `The settings are ${excess} bytes too long for a Lambda's environment. Shorten QUERY_STR or REGEX.`,
    );
  }
}
