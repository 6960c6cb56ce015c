import { Aws } from 'aws-cdk-lib';
import { Effect, type IRole, PolicyStatement, type PolicyStatementProps } from 'aws-cdk-lib/aws-iam';
import { SELF_TEST_FOLDER, SELF_TEST_SITE_PATTERN, selfTestIndices } from '../functions/config/self-test-sites.ts';
import { splitS3 } from '../functions/storage/location.ts';
import { SITE_FOLDERS, WORK_FOLDERS, type WorkFolder } from '../functions/storage/store.ts';
import { unique } from '../functions/support/lists.ts';
import type { Deployment } from './deployment.ts';

/** What a Lambda, or Athena, may access. */
export interface Needs {
  /** `list` sees names and sizes, and none of the personal data in the files. */
  readonly lake?: 'list' | 'read';
  readonly sources?: true;
  readonly mapFiles?: true;
  /** Each includes those before it: writing documents and the ledger, and making indices and moving aliases. */
  readonly search?: 'read' | 'write' | 'manage';
  /** Writes the self-test's lake, and deletes its files and indices. */
  readonly selfTest?: true;
  readonly reads?: readonly WorkFolder[];
  /** Writing includes reading. */
  readonly writes?: readonly WorkFolder[];
}

const bucketArn = (location: string): string => `arn:${Aws.PARTITION}:s3:::${splitS3(location).bucket}`;
export const objectArn = (location: string): string => `arn:${Aws.PARTITION}:s3:::${location.slice('s3://'.length)}`;

export function allow(role: IRole, actions: string[], resources: string[], more: PolicyStatementProps = {}): void {
  if (resources.length > 0) {
    role.addToPrincipalPolicy(new PolicyStatement({ actions, resources: unique(resources), ...more }));
  }
}

export function grantNeeds(role: IRole, needs: Needs, deployment: Deployment): void {
  const { settings, aws } = deployment;
  const { sources } = settings;
  if (needs.lake) grantLake(role, needs.lake, deployment);
  if (needs.search) grantSearch(role, needs, deployment);
  if (needs.mapFiles && aws.mapFilesPath) {
    allow(role, ['s3:GetObject'], [`${objectArn(aws.mapFilesPath)}/*`]);
    allow(role, ['s3:ListBucket'], [bucketArn(aws.mapFilesPath)]);
  }
  if (needs.sources && 'location' in sources) allow(role, ['s3:GetObject'], [objectArn(sources.location)]);
  if (needs.sources && 'host' in sources) grantSecret(role, sources.secretArn, deployment);
  // The map files and a source export may be in the lake's bucket.
  if (aws.lakeKeyArn && (needs.lake === 'read' || needs.mapFiles || needs.sources)) {
    allow(role, ['kms:Decrypt'], [aws.lakeKeyArn]);
  }
  if (needs.selfTest) grantSelfTestFiles(role, deployment);
  grantWork(role, needs, deployment);
}

function grantSelfTestFiles(role: IRole, { workBucket, settings }: Deployment): void {
  const lake = workBucket.arnForObjects(`${WORK_FOLDERS.scratch}/${SELF_TEST_FOLDER}/*`);
  const ofSites = SITE_FOLDERS.map((folder) =>
    workBucket.arnForObjects(`${WORK_FOLDERS[folder]}/${SELF_TEST_SITE_PATTERN}/*`),
  );
  allow(role, ['s3:ListBucket'], [workBucket.bucketArn]);
  allow(role, ['s3:PutObject'], [lake]);
  const archive = workBucket.arnForObjects(`${WORK_FOLDERS.archive}/${selfTestIndices(settings.search.indexPrefix)}*`);
  allow(role, ['s3:GetObject', 's3:DeleteObject'], [lake, archive, ...ofSites]);
}

export function grantSecret(role: IRole, secretArn: string | undefined, { secrets, aws }: Deployment): void {
  if (!secretArn) return;
  const given = secrets.find((secret) => secret.secretArn === secretArn);
  if (given) given.grantRead(role);
  else allow(role, ['secretsmanager:GetSecretValue'], [secretArn]);
  if (aws.secretsKeyArn) allow(role, ['kms:Decrypt'], [aws.secretsKeyArn]);
}

function grantLake(role: IRole, access: NonNullable<Needs['lake']>, { settings }: Deployment): void {
  for (const location of Object.values(settings.lake)) {
    const { prefix } = splitS3(location);
    const conditions = { StringLike: { 's3:prefix': prefix ? `${prefix}/idsite=*` : 'idsite=*' } };
    allow(role, ['s3:ListBucket'], [bucketArn(location)], { conditions });
    if (access === 'read') allow(role, ['s3:GetObject'], [`${objectArn(location)}/idsite=*`]);
  }
}

/** Has no condition on the prefix, because we do not control which prefixes Athena lists. */
export function grantLakeBuckets(role: IRole, { settings }: Deployment): void {
  allow(role, ['s3:GetBucketLocation', 's3:ListBucket'], Object.values(settings.lake).map(bucketArn));
}

function grantWork(role: IRole, { reads = [], writes = [] }: Needs, { workBucket }: Deployment): void {
  const objectsIn = (folders: readonly WorkFolder[]): string[] =>
    folders.map((folder) => workBucket.arnForObjects(`${WORK_FOLDERS[folder]}/*`));
  // Without ListBucket, S3 answers 403 and not 404 for an object that is not there yet.
  if (reads.length + writes.length > 0) allow(role, ['s3:ListBucket'], [workBucket.bucketArn]);
  allow(role, ['s3:GetObject'], objectsIn(reads.filter((folder) => !writes.includes(folder))));
  allow(role, ['s3:GetObject', 's3:PutObject'], objectsIn(writes));
  // A replaced version is dropped. The bucket is versioned, and no role may delete an object's versions.
  const documents = workBucket.arnForObjects(`${WORK_FOLDERS.archive}/*/documents/*`);
  if (writes.includes('archive')) allow(role, ['s3:DeleteObject'], [documents]);
}

/** IAM sees only a request's method and path. docs/reference/clusters.md says what that cannot confine. */
function grantSearch(role: IRole, { search: access, selfTest }: Needs, deployment: Deployment): void {
  const { search } = deployment.settings;
  grantSecret(role, search.secretArn, deployment);
  if (!search.signingRegion) return;
  const permit = (methods: string[], paths: string[], effect = Effect.ALLOW): void =>
    allow(
      role,
      methods.map((method) => `es:ESHttp${method}`),
      paths.map((path) => `${deployment.aws.openSearchDomainArn}/${path}`),
      { effect },
    );
  const ours = [`${search.indexPrefix}-*`, `${search.indexPrefix}_*`];
  const onOurs = (...calls: string[]): string[] => ours.flatMap((indices) => calls.map((call) => `${indices}/${call}`));

  // A * also matches / and a comma. So `ours/_doc/_search` would write a document, and `ours,other` name another index.
  permit(['Post', 'Put'], ['*/*/_search', '*/*/_mget', '*/*/_bulk'], Effect.DENY);
  permit(['Put', 'Delete'], ['*,*', '*%2C*', '*%2c*'], Effect.DENY);

  permit(['Get', 'Head'], ours);
  permit(['Post'], onOurs('_search', '_mget'));
  if (selfTest) {
    // The empty path is the root, which tells the version.
    permit(['Get'], ['']);
    permit(['Delete'], [`${selfTestIndices(search.indexPrefix)}*`]);
  }
  if (access === 'read') return;

  const ledger = `${search.indexPrefix}_ledger`;
  // A self-test has its own ledger.
  for (const name of [ledger, `${selfTestIndices(search.indexPrefix)}*_ledger`]) {
    permit(['Put'], [name, `${name}/_doc/*`]);
    permit(['Post'], [`${name}/_update/*`]);
  }
  permit(['Post', 'Delete'], ['_search/scroll']);
  // For the alias that an index template adds to a new index, and the reason why no node takes that index.
  permit(['Delete'], [`${access === 'manage' ? `${search.indexPrefix}_*` : ledger}/_alias/*`]);
  permit(['Post'], ['_cluster/allocation/explain']);
  permit(['Put'], access === 'manage' ? ours : onOurs('_bulk'));
  if (access === 'write') return;

  permit(['Post'], ['_aliases', ...onOurs('_mapping', '_open', '_clone/*')]);
  permit(['Get'], ['_cluster/health', '_cluster/settings']);
}
