import { robotRuleOf } from '../config/rules.ts';
import { robotRuleSql } from '../python-syntax/robot-rule/sql.ts';
import { sqlString } from '../support/sql/quoting.ts';
import { type Cte, countWhere, fromSubquery, listOf, select } from '../support/sql/statement.ts';
import { dropsCrawlers, type QueryInput, type VisitTally } from './count-rows.ts';

/** `import` writes a visit into each day that it spans, so one copy for each midnight is expected. */
const MIDNIGHT_COPIES = 'least(count(*) - 1, coalesce(max(abs(midnights)), 0)) AS midnight_copies';

/** The steps from the scan to `visits`, which has one row for each visit. */
export function visitSteps(input: QueryInput): Cte[] {
  return [
    { name: 'visit_rows', sql: input.scans.visits },
    timedVisits(input),
    judgedVisits(input),
    input.rules.countRepeatedVisits ? visitsWithEveryCopy() : visitsCountedOnce(input),
  ];
}

function timedVisits({ dialect }: QueryInput): Cte {
  const [first, last] = ['visit_first_action_time', 'visit_last_action_time'].map(dialect.epochMillis);
  const totalTime = '(last_millis - first_millis) / 1e3';
  return {
    name: 'timed_visits',
    sql: select(
      ['*', `${totalTime} AS total_time`, `${totalTime} / nullif(visit_total_actions, 0) AS avg_action_time`],
      fromSubquery(select(['*', `${first} AS first_millis`, `${last} AS last_millis`], 'FROM visit_rows')),
    ),
  };
}

function judgedVisits({ rules }: QueryInput): Cte {
  return {
    name: 'judged_visits',
    comment: 'Rule 1, robots. Recency ranks the copies of a visit: by last action, then by number of actions.',
    sql: select(
      [
        '*',
        'location_country AS country',
        `${robotRuleSql(robotRuleOf(rules))} AS is_kept`,
        'coalesce(last_millis, 0) * 10000 + least(coalesce(visit_total_actions, 0), 9999) AS recency',
        // DuckDB takes longer to make dates than to divide.
        'CAST(floor(last_millis / 864e5) - floor(first_millis / 864e5) AS BIGINT) AS midnights',
      ],
      'FROM timed_visits',
    ),
  };
}

function visitsCountedOnce({ dialect }: QueryInput): Cte {
  return {
    name: 'visits',
    comment: 'A visit that was exported more than once counts once, as its latest copy. The lowest bit stores is_kept.',
    sql: select(
      [
        'idvisit',
        'count(*) AS copies',
        MIDNIGHT_COPIES,
        'max(recency * 2 + CAST(is_kept AS INTEGER)) % 2 <> 0 AS is_kept',
        `${dialect.valueAtMax('country', 'recency')} AS country`,
      ],
      'FROM judged_visits',
      'GROUP BY idvisit',
    ),
  };
}

function visitsWithEveryCopy(): Cte {
  return {
    name: 'visits',
    comment: 'COUNT_REPEATED_VISITS: a visit stays if any of its copies is kept.',
    sql: select(
      [
        'idvisit',
        'count(*) AS copies',
        MIDNIGHT_COPIES,
        'bool_or(is_kept) AS is_kept',
        'count_if(is_kept) AS kept_copies',
      ],
      'FROM judged_visits',
      'GROUP BY idvisit',
    ),
  };
}

/** The step that has the final row of each visit. */
export const finalVisits = (input: QueryInput): string => (dropsCrawlers(input) ? 'screened_visits' : 'visits');

/** The rows of the result that count visits, each with its aggregate. Each engine gets them in its own way. */
function tallies(input: QueryInput): Partial<Record<VisitTally, string>> {
  const sum = (column: string): string => `CAST(coalesce(sum(${column}), 0) AS BIGINT)`;
  return {
    visit_rows: sum('copies'),
    visits: 'count(*)',
    midnight_copies: sum('midnight_copies'),
    kept_visits: input.rules.countRepeatedVisits ? sum('kept_copies') : countWhere('is_kept'),
    ...(dropsCrawlers(input) && { crawlers: countWhere('is_crawler') }),
  };
}

/** For DuckDB, which keeps `visits` and can read it again. */
export function visitTallies(input: QueryInput): Cte {
  const totals = Object.entries(tallies(input)).map(([tally, sql]) => `${sql} AS ${tally}`);
  return {
    name: 'visit_tallies',
    comment: 'More rows of the result, which count the visits.',
    sql: select(
      ['tally', 'total'],
      fromSubquery(select(totals, `FROM ${finalVisits(input)}`)),
      `UNPIVOT (total FOR tally IN (${Object.keys(tallies(input)).join(', ')}))`,
    ),
  };
}

/** For Athena: `visits` with more rows for the tallies. They match no event, and reach the result like dropped events. */
export function visitsWithTallies(input: QueryInput, columns: readonly string[]): Cte {
  const names = `ARRAY[${Object.keys(tallies(input)).map(sqlString).join(', ')}]`;
  const grouped = select(
    [columns, 'grouping(idvisit) = 1 AS is_total', `ARRAY[${listOf(Object.values(tallies(input)))}] AS totals`],
    `FROM ${finalVisits(input)}`,
    `GROUP BY GROUPING SETS ((${columns.join(', ')}), ())`,
  );
  return {
    name: 'visits_and_tallies',
    comment: 'More rows, which count the visits. They pass through the join, so that the visits are scanned only once.',
    sql: select(
      [columns, 'tally', 'total'],
      fromSubquery(grouped),
      `CROSS JOIN UNNEST(${listOf([`if(is_total, ${names}, ARRAY[NULL])`, 'if(is_total, totals)'])}) AS tallies (tally, total)`,
    ),
  };
}
