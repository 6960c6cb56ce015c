import type { DuckDBConnection } from '@duckdb/node-api';
import type { Rules } from '../../config/rules.ts';
import { columnsRead, TABLES, type Table } from '../../lake/columns.ts';
import { type LakeFile, unreadableFile } from '../../lake/footers.ts';
import { type LocalFile, localCopies } from '../../lake/local-copies.ts';
import type { ByTable, Lake } from '../../lake/partitions.ts';
import type { Source } from '../../sources/source.ts';
import { firstLineOf, InputError, messageOf } from '../../support/errors.ts';
import type { DuckDb } from '../../support/sql/duckdb.ts';
import { duckDbDialect } from '../dialects.ts';
import type { QueryInput } from '../query-input.ts';
import { duckDbScan } from './scan.ts';
import { mayHold, sliceCondition, type VisitSlice } from './visit-slices.ts';

export interface LocalQuery {
  readonly rules: Rules;
  readonly source: Source;
  readonly files: ByTable<LocalFile>;
  /** A table expression with the crawlers' visits, if they were found beforehand. */
  readonly crawlers?: string;
}

export async function fetchFiles(lake: Lake, files: ByTable<LakeFile>, folder: string): Promise<ByTable<LocalFile>> {
  return {
    visits: await localCopies(lake.visits, files.visits, folder),
    events: await localCopies(lake.events, files.events, folder),
  };
}

export function duckDbInput({ rules, source, files, crawlers }: LocalQuery, slice?: VisitSlice): QueryInput {
  const scan = (table: Table): string => {
    const columns = columnsRead(table, { source, rules });
    if (!slice) return duckDbScan(files[table], columns);
    const holders = files[table].filter((file) => mayHold(file, slice));
    return `SELECT * FROM (${duckDbScan(holders, columns)}) WHERE ${sliceCondition(slice)}`;
  };
  const knownCrawlers = crawlers && `SELECT idvisit FROM ${crawlers} WHERE ${slice ? sliceCondition(slice) : 'true'}`;
  return {
    rules,
    source,
    dialect: duckDbDialect,
    scans: { visits: scan('visits'), events: scan('events') },
    knownCrawlers,
  };
}

/** Runs queries over the period's files, and replaces a failure with an error that names its cause. */
export function queryLake<Result>(
  duckDb: DuckDb,
  query: LocalQuery,
  work: (connection: DuckDBConnection) => Promise<Result>,
): Promise<Result> {
  return duckDb.connected(async (connection) => {
    try {
      return await work(connection);
    } catch (error) {
      if (/Out of Memory/i.test(messageOf(error))) {
        const cause = firstLineOf(error);
        throw new InputError(`The period does not fit (${cause}). Raise --memory-limit, or free disk space in TMPDIR.`);
      }
      await findUnreadableFile(connection, query);
      throw error;
    }
  });
}

/** A file with a valid footer can have a corrupt page, and DuckDB's error may not name the file. */
async function findUnreadableFile(connection: DuckDBConnection, query: LocalQuery): Promise<void> {
  for (const table of TABLES) {
    for (const file of query.files[table]) {
      const scan = duckDbScan([file], columnsRead(table, query));
      await connection.run(`SELECT max(hash(COLUMNS(*))) FROM (${scan})`).catch((error: unknown) => {
        // These errors come from the query or the disk, not from the file.
        if (/^(Binder|Parser|Catalog) Error|No files found/.test(messageOf(error))) throw error;
        throw unreadableFile(file.location, firstLineOf(error));
      });
    }
  }
}

/** Reads a small result as plain objects. */
export async function readRows<Row>(connection: DuckDBConnection, sql: string): Promise<Row[]> {
  const reader = await connection.runAndReadAll(`SELECT to_json(found) FROM (${sql}) AS found`);
  return reader.getRows().map(([row]) => JSON.parse(String(row)) as Row);
}
