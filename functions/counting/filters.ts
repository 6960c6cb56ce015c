import { type Rules, robotRuleOf, URL_ENDING_LENGTH } from '../config/rules.ts';
import { identifierColumn, type Table } from '../lake/columns.ts';
import { robotRuleSql } from '../python-syntax/robot-rule/sql.ts';
import type { Source } from '../sources/source.ts';
import { type Cte, select } from '../support/sql/statement.ts';
import type { Dialect } from './dialects.ts';
import { recoveredIdentifierSql } from './recovery.ts';

export interface QueryInput {
  readonly rules: Rules;
  readonly source: Source;
  readonly dialect: Dialect;
  /** For each table, a query that returns the period's rows, with the needed columns in their declared types. */
  readonly scans: Readonly<Record<Table, string>>;
}

/** Why an event is not counted, in the order of the rules. */
const DROP_REASONS = ['no_visit', 'robot', 'asset', 'no_identifier'] as const;
export type DropReason = (typeof DROP_REASONS)[number];

/** `import` writes a visit into each day that it spans, so one copy for each midnight is expected. */
const MIDNIGHT_COPIES = 'least(count(*) - 1, coalesce(max(abs(midnights)), 0)) AS midnight_copies';

export const recoversIdentifiers = ({ rules, source }: Pick<QueryInput, 'rules' | 'source'>): boolean =>
  rules.recoverFromUrl && source.type === 'R';

/**
 * The first half of the query, ending in `judged_events`. Nothing is filtered out: each event is marked with the
 * reason to drop it, so that a single pass computes the figures and also explains every event.
 */
export function filterSteps(input: QueryInput): Cte[] {
  return [
    { name: 'visit_rows', sql: input.scans.visits },
    { name: 'event_rows', sql: input.scans.events },
    timedVisits(input),
    judgedVisits(input),
    input.rules.countRepeatedVisits ? visitsWithEveryCopy() : visitsCountedOnce(input),
    identifiedEvents(input),
    judgedEvents(input),
  ];
}

function timedVisits({ dialect }: QueryInput): Cte {
  const [first, last] = ['visit_first_action_time', 'visit_last_action_time'].map(dialect.epochMillis);
  return {
    name: 'timed_visits',
    sql: select(
      ['*', 'total_time / nullif(visit_total_actions, 0) AS avg_action_time'],
      `FROM (SELECT *, (${last} - ${first}) / 1e3 AS total_time FROM visit_rows)`,
    ),
  };
}

function judgedVisits({ rules, dialect }: QueryInput): Cte {
  const lastAction = `coalesce(${dialect.epochMillis('visit_last_action_time')}, 0)`;
  return {
    name: 'judged_visits',
    comment: 'Rule 1, robots. Recency ranks the copies of a visit: by last action, then by number of actions.',
    sql: select(
      [
        'idvisit',
        'location_country AS country',
        `${robotRuleSql(robotRuleOf(rules))} AS is_kept`,
        `${lastAction} * 10000 + least(coalesce(visit_total_actions, 0), 9999) AS recency`,
        "date_diff('day', CAST(visit_first_action_time AS DATE), CAST(visit_last_action_time AS DATE)) AS midnights",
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

function identifiedEvents(input: QueryInput): Cte {
  const stored = identifierColumn(input.source.type);
  if (!recoversIdentifiers(input)) {
    return { name: 'events', sql: `SELECT *, ${stored} AS identifier FROM event_rows` };
  }
  const recovered = recoveredIdentifierSql(input.rules, input.source);
  return {
    name: 'events',
    comment: 'RECOVER_FROM_URL: an event with no identifier takes the handle in its URL.',
    sql: select(['*', `coalesce(nullif(${stored}, ''), ${recovered}, ${stored}) AS identifier`], 'FROM event_rows'),
  };
}

function judgedEvents({ rules, dialect }: QueryInput): Cte {
  const urlEnding = `lower(${dialect.lastCharacters("coalesce(action_url, '')", URL_ENDING_LENGTH)})`;
  const conditions: Record<DropReason, string> = {
    no_visit: 'visits.is_kept IS NULL',
    robot: 'NOT visits.is_kept',
    asset: dialect.matchesAtStart(urlEnding, rules.assetPattern, URL_ENDING_LENGTH),
    no_identifier: 'identifier IS NULL',
  };
  const reason = DROP_REASONS.map((name) => `  WHEN ${conditions[name]} THEN '${name}'`);
  return {
    name: 'judged_events',
    comment: 'Rule 2, assets, and the other reasons to drop an event. An event with no reason is counted.',
    sql: select(
      ['events.*', !rules.countRepeatedVisits && 'visits.country', ['CASE', ...reason, 'END AS dropped_as'].join('\n')],
      'FROM events LEFT JOIN visits ON visits.idvisit = events.idvisit',
    ),
  };
}
