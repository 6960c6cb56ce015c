import { Aws } from 'aws-cdk-lib';
import { type IRole, PolicyStatement, type PolicyStatementProps } from 'aws-cdk-lib/aws-iam';
import { WORK_FOLDERS, type WorkFolder } from '../functions/run/work-folders.ts';
import { splitS3 } from '../functions/storage/location.ts';
import { unique } from '../functions/support/lists.ts';
import type { Deployment } from './deployment.ts';

/** What a Lambda, or Athena, may access. */
export interface Needs {
  /** `list` sees names and sizes, and none of the personal data in the files. */
  readonly lake?: 'list' | 'read';
  readonly sources?: true;
  readonly mapFiles?: true;
  /** `manage` also moves aliases. */
  readonly search?: 'read' | 'write' | 'manage';
  readonly reads?: readonly WorkFolder[];
  /** Writing includes reading. */
  readonly writes?: readonly WorkFolder[];
}

const bucketArn = (location: string): string => `arn:${Aws.PARTITION}:s3:::${splitS3(location).bucket}`;
const objectArn = (location: string): string => `arn:${Aws.PARTITION}:s3:::${location.slice('s3://'.length)}`;

export function allow(role: IRole, actions: string[], resources: string[], more: PolicyStatementProps = {}): void {
  if (resources.length > 0) {
    role.addToPrincipalPolicy(new PolicyStatement({ actions, resources: unique(resources), ...more }));
  }
}

export function grantNeeds(role: IRole, needs: Needs, deployment: Deployment): void {
  const { settings, aws } = deployment;
  const { sources } = settings;
  if (needs.lake) grantLake(role, needs.lake, deployment);
  if (needs.search) grantSearch(role, needs.search, deployment);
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
  grantWork(role, needs, deployment);
}

function grantSecret(role: IRole, secretArn: string | undefined, { secrets, aws }: Deployment): void {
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
  allow(role, ['s3:GetObject'], objectsIn(reads));
  allow(role, ['s3:GetObject', 's3:PutObject'], objectsIn(writes));
}

function grantSearch(role: IRole, access: NonNullable<Needs['search']>, deployment: Deployment): void {
  const { settings, aws } = deployment;
  const { secretArn, signingRegion, indexPrefix } = settings.search;
  grantSecret(role, secretArn, deployment);
  if (!signingRegion) return;
  const permit = (methods: string[], paths: string[]): void =>
    allow(
      role,
      methods.map((method) => `es:ESHttp${method}`),
      paths.map((path) => `${aws.openSearchDomainArn}/${path}`),
    );
  const ours = [`${indexPrefix}-*`, `${indexPrefix}_*`];
  permit(['Get', 'Head'], ours);
  permit(
    ['Post'],
    ours.flatMap((indices) => ['_search', '_mget', '_refresh'].map((read) => `${indices}/${read}`)),
  );
  if (access === 'read') return;
  permit(['Post', 'Put'], ours);
  permit(['Post', 'Delete'], ['_search/scroll']);
  if (access === 'manage') permit(['Post'], ['_aliases']);
}
