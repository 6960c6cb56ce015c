import { EventEmitter, once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import type { Rules } from '../config/rules.ts';
import type { Source } from '../config/source.ts';
import { InputError, messageOf } from '../errors.ts';
import { columnsRead, TABLES, type Table } from '../lake/columns.ts';
import { type LakeFile, totalRows, unreadableFile } from '../lake/footers.ts';
import { type LocalFile, localCopies } from '../lake/local-copies.ts';
import type { ByTable, Lake } from '../lake/partitions.ts';
import { duckDbDialect } from './dialects.ts';
import type { DuckDb } from './duckdb.ts';
import { duckDbScan } from './duckdb-scan.ts';
import type { QueryInput } from './filters.ts';
import { countQuery, stepsByItem, stepsByVisit } from './query.ts';
import { sqlString } from './sql-text.ts';
import { withCtes } from './statement.ts';
import { mayHold, sliceCondition, type VisitSlice, visitSlices } from './visit-slices.ts';

export interface LocalQuery {
  readonly rules: Rules;
  readonly source: Source;
  readonly files: ByTable<LocalFile>;
}

/** Beyond this, the hash tables of one query outgrow what is quick, and memory grows with the period. */
const EVENTS_A_SLICE = 1_500_000;
/** What a slice needs for an event if nothing is to spill but the table between the two halves. */
const BYTES_AN_EVENT = 400;

export async function fetchFiles(lake: Lake, files: ByTable<LakeFile>, folder: string): Promise<ByTable<LocalFile>> {
  return {
    visits: await localCopies(lake.visits, files.visits, folder),
    events: await localCopies(lake.events, files.events, folder),
  };
}

export function duckDbInput({ rules, source, files }: LocalQuery, slice?: VisitSlice): QueryInput {
  const scan = (table: Table): string => {
    const columns = columnsRead(table, source.type);
    if (!slice) return duckDbScan(files[table], columns);
    const holders = files[table].filter((file) => mayHold(file, slice));
    return `SELECT * FROM (${duckDbScan(holders, columns)}) WHERE ${sliceCondition(slice)}`;
  };
  return { rules, source, dialect: duckDbDialect, scans: { visits: scan('visits'), events: scan('events') } };
}

/**
 * Writes the result into a folder as files of JSON lines, just as Athena's UNLOAD does. They are of about one size, and
 * each promise gives a file's name when it is whole, so that it can be read while the next is being made.
 */
export function countWithDuckDb(duckDb: DuckDb, query: LocalQuery, folder: string): Promise<string>[] {
  mkdirSync(folder, { recursive: true });
  const eventsEach = Math.min(EVENTS_A_SLICE, (duckDb.memoryLimitBytes ?? Number.POSITIVE_INFINITY) / BYTES_AN_EVENT);
  const isSmall = totalRows(query.files.events) <= eventsEach;
  const { setUp, reads } = isSmall
    ? { setUp: [], reads: [countQuery(duckDbInput(query))] }
    : inHalves(query, eventsEach);

  const progress = new EventEmitter();
  const ended = queryLake(duckDb, query, async (connection) => {
    for (const statement of setUp) await connection.run(statement);
    for (const [at, read] of reads.entries()) {
      await connection.run(`COPY (${read}) TO ${sqlString(join(folder, String(at)))} (FORMAT json)`);
      if (at < reads.length - 1) progress.emit(String(at));
    }
  });
  return reads.map((_, at) => Promise.race([once(progress, String(at)), ended]).then(() => String(at)));
}

/**
 * The same query in two halves with a table between them: the first a slice of the visits at a time, the second a part
 * of the identifiers at a time. DuckDB can spill a table to disk, but not aggregates that hold text.
 */
function inHalves(query: LocalQuery, eventsEach: number): { setUp: string[]; reads: string[] } {
  const parts = Math.ceil(totalRows(query.files.events) / eventsEach);
  const rows = `SELECT *${query.source.type === 'L' ? '' : ' EXCLUDE (idvisit)'}, CAST(hash(identifier) % ${parts} AS SMALLINT) AS part FROM visit_items
    UNION ALL BY NAME SELECT tally AS dropped_as, total AS events, CAST(0 AS SMALLINT) AS part FROM visit_tallies`;
  const setUp = visitSlices(query.files.events, eventsEach).map(
    (slice, at) =>
      `${at === 0 ? 'CREATE TEMPORARY TABLE halfway AS' : 'INSERT INTO halfway'} ${withCtes(stepsByVisit(duckDbInput(query, slice)), rows)}`,
  );
  const byItem = stepsByItem(duckDbInput(query));
  const read = (part: number): string =>
    withCtes(
      [{ name: 'visit_items', sql: `SELECT * FROM halfway WHERE part = ${part}` }, ...byItem],
      'SELECT * FROM items',
    );
  return { setUp, reads: Array.from({ length: parts }, (_, part) => read(part)) };
}

/** Runs queries over the period's files, and turns a failure into one that names its cause. */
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
        const cause = messageOf(error).split('\n')[0];
        throw new InputError(`The period does not fit (${cause}). Raise --memory-limit, or free disk space in TMPDIR.`);
      }
      await findUnreadableFile(connection, query);
      throw error;
    }
  });
}

/** A sound footer can hide a corrupt page, and DuckDB's error then need not name the file. */
async function findUnreadableFile(connection: DuckDBConnection, { files, source }: LocalQuery): Promise<void> {
  for (const table of TABLES) {
    for (const file of files[table]) {
      const scan = duckDbScan([file], columnsRead(table, source.type));
      await connection.run(`SELECT max(hash(COLUMNS(*))) FROM (${scan})`).catch((error: unknown) => {
        // These are faults of the query or of the disk, and not of the file.
        if (/^(Binder|Parser|Catalog) Error|No files found/.test(messageOf(error))) throw error;
        throw unreadableFile(file.location, messageOf(error).split('\n')[0]);
      });
    }
  }
}
