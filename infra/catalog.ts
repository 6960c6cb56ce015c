import { Aws, Stack } from 'aws-cdk-lib';
import { CfnWorkGroup } from 'aws-cdk-lib/aws-athena';
import { CfnDatabase, CfnTable } from 'aws-cdk-lib/aws-glue';
import type { IRole } from 'aws-cdk-lib/aws-iam';
import { Construct } from 'constructs';
import { databaseName } from '../functions/config/aws-settings.ts';
import { YEARS } from '../functions/config/period.ts';
import { SELF_TEST_FOLDER } from '../functions/config/self-test-sites.ts';
import { athenaTable, conformedFolder, type TableView } from '../functions/counting/athena.ts';
import { columnsKept, TABLES, type Table } from '../functions/lake/columns.ts';
import { spellings } from '../functions/lake/partitions.ts';
import { WORK_FOLDERS } from '../functions/storage/store.ts';
import { range } from '../functions/support/lists.ts';
import type { Deployment } from './deployment.ts';
import { allow, grantLakeBuckets, grantNeeds } from './permissions.ts';

/** For each partition key, its projection properties. */
type Projection = Record<string, { type: string; range?: string; values?: string }>;

/** Uses a list of values, because an integer projection cannot accept both `1` and `01`. */
const upTo = (last: number): Projection[string] => ({
  type: 'enum',
  values: range(last)
    .flatMap((at) => spellings(at + 1))
    .join(','),
});

const BY_MONTH: Projection = {
  idsite: { type: 'injected' },
  year: { type: 'integer', range: `${YEARS.first},${YEARS.last}` },
  month: upTo(12),
};

const placeholder = (key: string): string => `\${${key}}`;

/** The tables and the workgroup. Partitions are projected, so no crawler runs and nothing lists the lake. */
export class Catalog extends Construct {
  readonly database: string;
  readonly workGroup: string;
  readonly #deployment: Deployment;
  readonly #tables: string[] = [];

  constructor(scope: Construct, id: string, deployment: Deployment) {
    super(scope, id);
    const { aws, settings } = deployment;
    const scratch = `${settings.workPath}/${WORK_FOLDERS.scratch}/`;
    this.#deployment = deployment;
    this.database = new CfnDatabase(this, 'Database', {
      catalogId: Aws.ACCOUNT_ID,
      databaseInput: { name: databaseName(aws) },
    }).ref;

    for (const table of TABLES) {
      const inLake = (view: 'by_month' | 'by_day', projection: Projection): void => {
        const folders = Object.keys(projection)
          .map((key) => `${key}=${placeholder(key)}/`)
          .join('');
        this.#addTable(table, view, projection, `${settings.lake[table]}/`, folders);
        this.#addTable(table, `${view}_self_test`, projection, `${scratch}${SELF_TEST_FOLDER}/${table}/`, folders);
      };
      inLake('by_month', BY_MONTH);
      inLake('by_day', { ...BY_MONTH, day: upTo(31) });
      this.#addTable(
        table,
        'conformed',
        { copy_id: { type: 'injected' } },
        scratch,
        conformedFolder(table, placeholder('copy_id')),
      );
    }

    this.workGroup = new CfnWorkGroup(this, 'WorkGroup', {
      name: aws.name,
      recursiveDeleteOption: true,
      workGroupConfiguration: {
        enforceWorkGroupConfiguration: true,
        engineVersion: { selectedEngineVersion: 'Athena engine version 3' },
        bytesScannedCutoffPerQuery: Math.round(aws.scanLimitGigabytes * 2 ** 30),
        publishCloudWatchMetricsEnabled: false,
        resultConfiguration: {
          outputLocation: `${scratch}athena/`,
          encryptionConfiguration: { encryptionOption: 'SSE_S3' },
        },
      },
    }).ref;
  }

  /** CDK's own Athena task grants too much of S3 and Glue, and too little for `.sync` and UNLOAD. */
  grantQuery(role: IRole): void {
    const { workBucket, aws } = this.#deployment;
    // The ARNs are built from names, because the Ref of a Glue table may not be its name.
    const database = databaseName(aws);
    const arn = (service: string, resource: string): string => Stack.of(this).formatArn({ service, resource });
    const queries = [
      'StartQueryExecution',
      'StopQueryExecution',
      'GetQueryExecution',
      'BatchGetQueryExecution',
      'GetWorkGroup',
    ];
    allow(
      role,
      queries.map((action) => `athena:${action}`),
      [arn('athena', `workgroup/${this.workGroup}`)],
    );
    allow(role, ['athena:GetDataCatalog'], [arn('athena', 'datacatalog/AwsDataCatalog')]);
    // Lake Formation accepts only * here. It opens nothing without a grant in Lake Formation itself.
    allow(role, ['lakeformation:GetDataAccess'], ['*']);
    allow(
      role,
      ['glue:GetDatabase', 'glue:GetTable', 'glue:GetPartition', 'glue:GetPartitions', 'glue:BatchGetPartition'],
      ['catalog', `database/${database}`, ...this.#tables.map((table) => `table/${database}/${table}`)].map((name) =>
        arn('glue', name),
      ),
    );
    grantNeeds(role, { lake: 'read', writes: ['scratch'] }, this.#deployment);
    grantLakeBuckets(role, this.#deployment);
    allow(role, ['s3:GetBucketLocation', 's3:ListBucketMultipartUploads'], [workBucket.bucketArn]);
    allow(
      role,
      ['s3:AbortMultipartUpload', 's3:DeleteObject', 's3:ListMultipartUploadParts'],
      [workBucket.arnForObjects(`${WORK_FOLDERS.scratch}/*`)],
    );
  }

  #addTable(table: Table, view: TableView, projection: Projection, location: string, folders: string): void {
    const name = athenaTable(table, view);
    const properties = Object.entries(projection).flatMap(([key, settings]) =>
      Object.entries(settings).map(([property, value]) => [`projection.${key}.${property}`, value]),
    );
    new CfnTable(this, name, {
      catalogId: Aws.ACCOUNT_ID,
      databaseName: this.database,
      tableInput: {
        name,
        tableType: 'EXTERNAL_TABLE',
        partitionKeys: Object.entries(projection).map(([key, { type }]) => ({
          name: key,
          type: type === 'integer' ? 'int' : 'string',
        })),
        parameters: {
          EXTERNAL: 'TRUE',
          classification: 'parquet',
          'projection.enabled': 'true',
          ...Object.fromEntries(properties),
          'storage.location.template': location + folders,
        },
        storageDescriptor: {
          location,
          columns: columnsKept(table, this.#deployment.settings.rules).map(({ name, type }) => ({ name, type })),
          inputFormat: 'org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat',
          outputFormat: 'org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat',
          serdeInfo: { serializationLibrary: 'org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe' },
        },
      },
    });
    this.#tables.push(name);
  }
}
