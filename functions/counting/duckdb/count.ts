import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { totalRows } from '../../lake/footers.ts';
import { range } from '../../support/lists.ts';
import type { DuckDb } from '../../support/sql/duckdb.ts';
import { sqlPath, sqlString } from '../../support/sql/quoting.ts';
import { withCtes } from '../../support/sql/statement.ts';
import { countQuery, stepsByItem, stepsByVisit } from '../query.ts';
import { duckDbInput, type LocalQuery, queryLake } from './local-query.ts';
import { type VisitSlice, visitSlices } from './visit-slices.ts';

/** Statements that run side by side. Threads that share one statement must merge their hash tables, and these need not. */
export const LANES = 2;

/** Below the least, slicing costs more than it saves. Beyond the most, hash tables are slow and memory grows. */
const EVENTS_A_SLICE = { least: 100_000, most: 1_000_000 };
/** What a slice needs for an event if nothing is to spill. */
const BYTES_AN_EVENT = 400;
/** Each file is read once, soon after, so nothing is spent on making it small. */
const HALFWAY_FORMAT = 'FORMAT parquet, PARTITION_BY part, COMPRESSION uncompressed, DICTIONARY_SIZE_LIMIT 0';

/**
 * Writes the result into a folder as files of JSON lines, just as Athena's UNLOAD does. They are of about one size, and
 * each promise gives a file's name when it is whole, so that it can be read while the next is being made.
 */
export async function countWithDuckDb(duckDb: DuckDb, query: LocalQuery, folder: string): Promise<Promise<string>[]> {
  mkdirSync(folder, { recursive: true });
  const events = totalRows(query.files.events);
  const most = Math.min(
    EVENTS_A_SLICE.most,
    (duckDb.memoryLimitBytes ?? Number.POSITIVE_INFINITY) / LANES / BYTES_AN_EVENT,
  );
  const isSmall = events <= Math.min(most, EVENTS_A_SLICE.least * LANES);
  const slices = LANES * Math.ceil(events / most / LANES);
  const { writes, reads } = isSmall
    ? { writes: [], reads: [countQuery(duckDbInput(query))] }
    : inHalves(query, slices, folder);

  const lanes = pLimit(LANES);
  let failure: unknown;
  const run = (sql: string): Promise<unknown> =>
    lanes(async () => {
      if (!failure)
        await queryLake(duckDb, query, (connection) => connection.run(sql)).catch((error) => {
          failure ??= error;
        });
      if (failure) throw failure;
    });
  const written = writes.map(run);
  await Promise.allSettled(written);
  await Promise.all(written);
  const copies = reads.map((read, at) => `COPY (${read}) TO ${sqlString(join(folder, String(at)))} (FORMAT json)`);
  return copies.map((sql, at) => run(sql).then(() => String(at)));
}

/**
 * The same query in two halves, with files between them: the first takes a slice of the visits at a time, the second a
 * part of the identifiers at a time. DuckDB would spill by itself, but it cannot spill an aggregate that holds text.
 */
function inHalves(query: LocalQuery, count: number, folder: string): { writes: string[]; reads: string[] } {
  const columns = query.source.type === 'L' ? '*' : '* EXCLUDE (idvisit)';
  // The tallies are dealt to every part, as zeros to all but the first, so that no part is without a file.
  const rows = `SELECT ${columns}, hash(identifier) % ${count} AS part FROM visit_items
    UNION ALL BY NAME
    SELECT tally AS dropped_as, CASE part WHEN 0 THEN total ELSE 0 END AS events, CAST(part AS UBIGINT) AS part
    FROM visit_tallies, range(${count}) AS parts (part)`;
  const write = (slice: VisitSlice, at: number): string =>
    `COPY (${withCtes(stepsByVisit(duckDbInput(query, slice)), rows)}) TO ${sqlString(join(folder, `slice-${at}`))} (${HALFWAY_FORMAT})`;

  const byItem = stepsByItem(duckDbInput(query));
  const read = (part: number): string => {
    const sql = `SELECT * FROM read_parquet(${sqlPath(folder, `/slice-*/part=${part}/*.parquet`)}, hive_partitioning = false)`;
    return withCtes([{ name: 'visit_items', sql }, ...byItem], 'SELECT * FROM items');
  };
  const { events } = query.files;
  return {
    writes: visitSlices(events, totalRows(events) / count).map(write),
    reads: range(count).map(read),
  };
}
