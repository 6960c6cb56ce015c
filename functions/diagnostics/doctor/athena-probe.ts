import { setTimeout as sleep } from 'node:timers/promises';
import {
  AthenaClient,
  GetQueryExecutionCommand,
  GetQueryResultsCommand,
  StartQueryExecutionCommand,
} from '@aws-sdk/client-athena';
import { type AwsSettings, databaseName } from '../../config/aws-settings.ts';
import { athenaFrom, tablesAthenaRefuses } from '../../counting/athena.ts';
import { columnsRead, TABLES } from '../../lake/columns.ts';
import { totalRows } from '../../lake/footers.ts';
import { messageOf, QueryError } from '../../support/errors.ts';
import type { Sample } from './checks.ts';

const POLL_MS = 500;

/** Counts the sample month with Athena. A table with a wrong location causes no error: it only returns no rows. */
export async function probeAthena(aws: AwsSettings, sample: Sample): Promise<[true, string]> {
  const { partition, files } = sample;
  const refused = tablesAthenaRefuses(files, sample);
  for (const table of TABLES) {
    // Counting a column makes Athena read it, and so check its type.
    const columns = refused.includes(table) ? [] : columnsRead(table, sample).map(({ name }) => name);
    const counts = ['*', ...columns].map((column) => `count(${column})`);
    const rows = await firstValue(aws, `SELECT ${counts.join(', ')} ${athenaFrom(table, partition)}`).catch(
      (error: unknown) => {
        const remedy =
          'Check that the stack is deployed in AWS_REGION, and that you may query its workgroup and read the lake.';
        throw new QueryError(`The probe of ${table} failed (${messageOf(error)}). ${remedy}`);
      },
    );
    if (rows !== totalRows(files[table])) {
      throw new QueryError(
        `Athena sees ${rows} rows of ${table} where the files hold ${totalRows(files[table])}. Deploy again with this config.ini.`,
      );
    }
  }
  return [true, `it sees all ${totalRows(files.events)} events of that month`];
}

async function firstValue(aws: AwsSettings, sql: string): Promise<number> {
  const athena = new AthenaClient();
  const start = { QueryString: sql, WorkGroup: aws.name, QueryExecutionContext: { Database: databaseName(aws) } };
  const { QueryExecutionId } = await athena.send(new StartQueryExecutionCommand(start));
  for (;;) {
    const status = (await athena.send(new GetQueryExecutionCommand({ QueryExecutionId }))).QueryExecution?.Status;
    if (status?.State === 'SUCCEEDED') break;
    if (status?.State !== 'QUEUED' && status?.State !== 'RUNNING') {
      throw new Error(status?.StateChangeReason ?? status?.State);
    }
    await sleep(POLL_MS);
  }
  const { ResultSet: result } = await athena.send(new GetQueryResultsCommand({ QueryExecutionId }));
  // The first row holds the columns' names.
  return Number(result?.Rows?.[1]?.Data?.[0]?.VarCharValue);
}
