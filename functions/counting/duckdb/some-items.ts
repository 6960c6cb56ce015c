import { randomUUID } from 'node:crypto';
import { BOOLEAN, type DuckDBConnection, DuckDBScalarFunction, VARCHAR } from '@duckdb/node-api';
import type { DuckDb } from '../../support/sql/duckdb.ts';
import { readRows } from '../../support/sql/duckdb.ts';
import { withCtes } from '../../support/sql/statement.ts';
import type { DropReason, ItemRow } from '../count-rows.ts';
import { eventSteps, scoreSteps, stepsByItem } from '../query.ts';
import { visitSteps } from '../visits.ts';
import { duckDbInput, type LocalQuery } from './local-query.ts';
import { queryLake } from './query-lake.ts';

/** The events of one raw identifier that have the same action type and the same fate. */
export interface FateRow {
  readonly identifier: string;
  readonly dropped_as: Exclude<DropReason, 'no_identifier'> | null;
  readonly action_type: number | null;
  readonly events: number;
  readonly visits: number;
}

/** Counts only the raw identifiers that `isWanted` accepts, including those that only robots used, in one scan. */
export function countSomeItems(
  duckDb: DuckDb,
  query: LocalQuery,
  isWanted: (raw: string) => boolean,
): Promise<{ fateRows: FateRow[]; itemRows: ItemRow[] }> {
  const input = duckDbInput(query);
  const steps = eventSteps(input);
  const events = steps.at(-1)?.name ?? '';
  return queryLake(duckDb, query, async (connection) => {
    const wanted = withCtes(steps, `SELECT * FROM ${events} WHERE ${register(connection, isWanted)}(identifier)`);
    await connection.run(`CREATE TEMPORARY TABLE wanted_events AS ${wanted}`);

    const fates = 'SELECT identifier, dropped_as, action_type, count(*) AS events, count(DISTINCT idvisit) AS visits';
    // Only COUNT_REPEATED_VISITS reads the visits again, for the country of each copy.
    const rest = [
      ...visitSteps(input),
      { name: events, sql: 'FROM wanted_events' },
      ...scoreSteps(input),
      ...stepsByItem(input),
    ];
    return {
      fateRows: await readRows<FateRow>(connection, `${fates} FROM wanted_events GROUP BY ALL`),
      itemRows: await readRows<ItemRow>(connection, withCtes(rest, 'SELECT * FROM items WHERE tally IS NULL')),
    };
  });
}

/** Makes the test callable from SQL, because identifiers are mapped in JavaScript. Returns its name there. */
function register(connection: DuckDBConnection, isWanted: (raw: string) => boolean): string {
  // All the connections of a database share its functions.
  const name = `is_wanted_${randomUUID().replaceAll('-', '')}`;
  const test = DuckDBScalarFunction.create({
    name,
    parameterTypes: [VARCHAR],
    returnType: BOOLEAN,
    mainFunction: (_info, rows, results) => {
      rows.getColumnValues(0).forEach((raw, at) => {
        results.setItem(at, typeof raw === 'string' && isWanted(raw));
      });
      results.flush();
    },
  });
  connection.registerScalarFunction(test);
  return name;
}
