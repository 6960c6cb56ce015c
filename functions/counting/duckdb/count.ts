import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { range } from '../../support/lists.ts';
import type { DuckDb } from '../../support/sql/duckdb.ts';
import { sqlPath, sqlString } from '../../support/sql/quoting.ts';
import { withCtes } from '../../support/sql/statement.ts';
import { countQuery, stepsByItem, stepsByVisit } from '../query.ts';
import { visitTallies } from '../visits.ts';
import { withKnownCrawlers } from './find-crawlers.ts';
import { duckDbInput, type LocalQuery } from './local-query.ts';
import { withReadableFiles } from './query-lake.ts';
import { INTERMEDIATE_FORMAT, runStatements, sliceCount, slicesOf, startStatements } from './slicing.ts';
import type { VisitSlice } from './visit-slices.ts';

/**
 * Writes the result into a folder as files of JSON lines, as Athena's UNLOAD does. The files have similar sizes.
 * Each promise returns a file's name when the file is complete, so it can be read while the next one is written.
 */
export const countWithDuckDb = (duckDb: DuckDb, query: LocalQuery, folder: string): Promise<Promise<string>[]> =>
  withReadableFiles(query, (readable) => startCounting(duckDb, readable, folder));

/** Returns once the lake has been read. */
async function startCounting(duckDb: DuckDb, query: LocalQuery, folder: string): Promise<Promise<string>[]> {
  mkdirSync(folder, { recursive: true });
  const slices = sliceCount(duckDb, query);
  const { writes, reads } =
    slices === 1
      ? { writes: [], reads: [countQuery(duckDbInput(query))] }
      : inHalves(await withKnownCrawlers(duckDb, query, folder), slices, folder);
  await runStatements(duckDb, query, writes);
  const copies = reads.map((read, at) => `COPY (${read}) TO ${sqlString(join(folder, String(at)))} (FORMAT json)`);
  const names = startStatements(duckDb, query, copies).map((copied, at) => copied.then(() => String(at)));
  if (slices === 1) await names[0];
  return names;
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

  return {
    writes: slicesOf(query, count).map(write),
    reads: range(count).map(read),
  };
}
