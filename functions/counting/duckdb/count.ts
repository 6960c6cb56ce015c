import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { totalRows } from '../../lake/footers.ts';
import { range } from '../../support/lists.ts';
import type { DuckDb } from '../../support/sql/duckdb.ts';
import { sqlPath, sqlString } from '../../support/sql/quoting.ts';
import { withCtes } from '../../support/sql/statement.ts';
import { countQuery, stepsByItem, stepsByVisit } from '../query.ts';
import { visitTallies } from '../visit-tallies.ts';
import { duckDbInput, type LocalQuery, queryLake } from './local-query.ts';
import { type VisitSlice, visitSlices } from './visit-slices.ts';

/** The number of statements that run at once. Unlike the threads of one statement, they need not merge their hash tables. */
export const LANES = 2;

/** Below `min`, slicing costs more than it saves. Above `max`, hash tables are slow and memory grows. */
const EVENTS_PER_SLICE = { min: 100_000, max: 1_000_000 };
/** The memory that each event needs if the slice must not spill to disk. */
const BYTES_PER_EVENT = 400;
/** Each intermediate file is read only once, so compression would only cost time. */
const INTERMEDIATE_FORMAT = 'FORMAT parquet, PARTITION_BY part, COMPRESSION uncompressed, DICTIONARY_SIZE_LIMIT 0';

/**
 * Writes the result into a folder as files of JSON lines, as Athena's UNLOAD does. The files have similar sizes.
 * Each promise returns a file's name when the file is complete, so it can be read while the next one is written.
 */
export async function countWithDuckDb(duckDb: DuckDb, query: LocalQuery, folder: string): Promise<Promise<string>[]> {
  mkdirSync(folder, { recursive: true });
  const events = totalRows(query.files.events);
  const eventsInMemory = (duckDb.memoryLimitBytes ?? Number.POSITIVE_INFINITY) / LANES / BYTES_PER_EVENT;
  const most = Math.min(EVENTS_PER_SLICE.max, eventsInMemory);
  const isSmall = events <= Math.min(most, EVENTS_PER_SLICE.min * LANES);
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
 * The same query in two halves, with files between them: the first reads one slice of the visits at a time, and the
 * second one part of the identifiers. This is needed because DuckDB cannot spill an aggregate that holds text.
 */
function inHalves(query: LocalQuery, count: number, folder: string): { writes: string[]; reads: string[] } {
  const columns = query.source.type === 'L' ? '*' : '* EXCLUDE (idvisit)';
  // Every part gets the tallies, so that every part has a file. They are zero in all parts except the first.
  const rows = `SELECT ${columns}, hash(identifier) % ${count} AS part FROM visit_items
    UNION ALL BY NAME
    SELECT tally AS dropped_as, CASE part WHEN 0 THEN total ELSE 0 END AS events, CAST(part AS UBIGINT) AS part
    FROM visit_tallies, range(${count}) AS parts (part)`;
  const write = (slice: VisitSlice, at: number): string => {
    const input = duckDbInput(query, slice);
    const sql = withCtes([...stepsByVisit(input), visitTallies(input)], rows);
    return `COPY (${sql}) TO ${sqlString(join(folder, `slice-${at}`))} (${INTERMEDIATE_FORMAT})`;
  };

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
