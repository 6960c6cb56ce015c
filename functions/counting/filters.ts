import { identifierColumn } from '../lake/columns.ts';
import { type Cte, select } from '../support/sql/statement.ts';
import { isAssetSql } from './assets.ts';
import { DROP_REASONS, type DropReason } from './count-rows.ts';
import { crawlerSteps, dropsCrawlers, finalVisits } from './crawlers/steps.ts';
import type { QueryInput } from './query-input.ts';
import { recoveredIdentifierSql } from './recovery.ts';
import { visitsWithTallies } from './visit-tallies.ts';
import { visitSteps } from './visits.ts';

export const recoversIdentifiers = ({ rules, source }: Pick<QueryInput, 'rules' | 'source'>): boolean =>
  rules.recoverFromUrl && source.type === 'R';

/**
 * The first half of the query, ending in `judged_events`. Nothing is filtered out: each event is marked with the
 * reason to drop it, so that a single pass computes the figures and also explains every event.
 */
export function filterSteps(input: QueryInput): Cte[] {
  const columns = ['idvisit', 'is_kept', ...countryOf(input), ...(dropsCrawlers(input) ? ['is_crawler'] : [])];
  const tallies = input.dialect.repeatsCtes ? [visitsWithTallies(input, columns)] : [];
  return [...inputSteps(input), ...crawlerSteps(input), ...tallies, judgedEvents(input)];
}

/** The steps from the scans to `visits` and `events`. */
export const inputSteps = (input: QueryInput): Cte[] => [
  ...visitSteps(input),
  { name: 'event_rows', sql: input.scans.events },
  identifiedEvents(input),
];

/** With COUNT_REPEATED_VISITS, each copy of a visit has its own country. */
const countryOf = ({ rules }: QueryInput): string[] => (rules.countRepeatedVisits ? [] : ['country']);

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

function judgedEvents(input: QueryInput): Cte {
  const { rules, dialect } = input;
  const conditions: Record<DropReason, string | false> = {
    no_visit: 'visits.is_kept IS NULL',
    robot: 'NOT visits.is_kept',
    crawler: dropsCrawlers(input) && 'visits.is_crawler',
    asset: isAssetSql(rules.assetPattern, dialect),
    no_identifier: 'identifier IS NULL',
  };
  const cases = DROP_REASONS.filter((name) => conditions[name]).map(
    (name) => `  WHEN ${conditions[name]} THEN '${name}'`,
  );
  const reason = ['CASE', ...cases, 'END'].join('\n');
  return {
    name: 'judged_events',
    comment: 'Rule 2, assets, and the other reasons to drop an event. An event with no reason is counted.',
    sql: dialect.repeatsCtes
      ? select(
          ['events.*', countryOf(input), `coalesce(tally, ${reason}) AS dropped_as`, 'coalesce(total, 1) AS weight'],
          'FROM (SELECT *, true AS is_event FROM events) AS events',
          'FULL JOIN visits_and_tallies AS visits ON visits.idvisit = events.idvisit',
          'WHERE is_event OR tally IS NOT NULL',
        )
      : select(
          ['events.*', countryOf(input), `${reason} AS dropped_as`],
          `FROM events LEFT JOIN ${finalVisits(input)} AS visits ON visits.idvisit = events.idvisit`,
        ),
  };
}
