// The rows of the result that count visits. There are two ways to get them, with the same totals.

import { sqlString } from '../support/sql/quoting.ts';
import { type Cte, fromSubquery, select } from '../support/sql/statement.ts';
import type { VisitTally } from './count-rows.ts';
import { dropsCrawlers, finalVisits } from './crawlers/steps.ts';
import type { QueryInput } from './query-input.ts';

/** Each tally with its aggregate over `visits`. */
function tallies(input: QueryInput): [tally: VisitTally, sql: string][] {
  const totals: [VisitTally, string][] = [
    ['visit_rows', 'sum(copies)'],
    ['visits', 'count(*)'],
    ['midnight_copies', 'sum(midnight_copies)'],
    ['kept_visits', input.rules.countRepeatedVisits ? 'sum(kept_copies)' : 'count_if(is_kept)'],
  ];
  if (dropsCrawlers(input)) totals.push(['crawlers', 'count_if(is_crawler)']);
  return totals.map(([tally, sql]) => [tally, `CAST(coalesce(${sql}, 0) AS BIGINT)`]);
}

/** For DuckDB, which keeps `visits` and can read it again. */
export function visitTallies(input: QueryInput): Cte {
  const totals = select(
    tallies(input).map(([tally, sql]) => `${sql} AS ${tally}`),
    `FROM ${finalVisits(input)}`,
  );
  return {
    name: 'visit_tallies',
    comment: 'More rows of the result, which count the visits.',
    sql: select(
      ['tally', 'total'],
      fromSubquery(totals),
      `UNPIVOT (total FOR tally IN (${tallies(input)
        .map(([tally]) => tally)
        .join(', ')}))`,
    ),
  };
}

/** For Athena: `visits` with more rows for the tallies. They match no event, and reach the result like dropped events. */
export function visitsWithTallies(input: QueryInput, columns: readonly string[]): Cte {
  const names = tallies(input).map(([tally]) => sqlString(tally));
  const grouped = select(
    [
      columns,
      'grouping(idvisit) = 1 AS is_total',
      `ARRAY[${tallies(input)
        .map(([, sql]) => sql)
        .join(',\n  ')}] AS totals`,
    ],
    `FROM ${finalVisits(input)}`,
    `GROUP BY GROUPING SETS ((${columns.join(', ')}), ())`,
  );
  return {
    name: 'visits_and_tallies',
    comment: 'More rows, which count the visits. They pass through the join, so that the visits are scanned only once.',
    sql: select(
      [columns, 'tally', 'total'],
      fromSubquery(grouped),
      `CROSS JOIN UNNEST(IF(is_total, ARRAY[${names.join(', ')}], ARRAY[NULL]), IF(is_total, totals)) AS tallies (tally, total)`,
    ),
  };
}
