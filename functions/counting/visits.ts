import { robotRuleOf } from '../config/rules.ts';
import { robotRuleSql } from '../python-syntax/robot-rule/sql.ts';
import type { Cte } from '../support/sql/statement.ts';
import { select } from '../support/sql/statement.ts';
import type { QueryInput } from './query-input.ts';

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
      `FROM (SELECT *, ${first} AS first_millis, ${last} AS last_millis FROM visit_rows)`,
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
