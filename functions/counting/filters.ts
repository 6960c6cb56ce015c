import { actionTypesOf, siteRules, URL_ENDING_LENGTH } from '../config/rules.ts';
import { identifierColumn } from '../lake/columns.ts';
import { possibleEndings } from '../python-syntax/patterns/possible-endings.ts';
import { HANDLE } from '../sources/handle.ts';
import { unique } from '../support/lists.ts';
import { sqlString } from '../support/sql/quoting.ts';
import { type Cte, caseOf, isOneOf, listOf, select } from '../support/sql/statement.ts';
import { DROP_REASONS, type DropReason, dropsCrawlers, type QueryInput } from './count-rows.ts';
import { traitSteps } from './crawlers/traits.ts';
import { verdictSteps } from './crawlers/verdicts.ts';
import type { Dialect } from './dialects.ts';
import { finalVisits, visitSteps, visitsWithTallies } from './visits.ts';

/** Matomo's action type for a click on a link to another site. */
const OUTLINK = 2;

/** In lower case, only their own capitals become these. `İ` becomes `i`, and the Kelvin sign `k`. */
const PLAIN_CHARACTER = /^[a-hjl-z0-9\n]$/;
const MAX_QUICK_TESTS = 16;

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
  const choices = [`nullif(${stored}, '')`, recoveredIdentifierSql(input), stored];
  return {
    name: 'events',
    comment: 'RECOVER_FROM_URL: an event with no identifier takes the handle in its URL.',
    sql: select(['*', `coalesce(${listOf(choices)}) AS identifier`], 'FROM event_rows'),
  };
}

/**
 * SQL for the identifier of the item that an event's URL names, or null. The handle must be in the URL's path, on the
 * repository's own host or on the handle resolver. An outlink's URL is where the visitor went, not the item they used.
 */
function recoveredIdentifierSql({ rules: { metrics }, source: { identifierPrefix } }: QueryInput): string {
  const host = /^(?:oai:)?(?:https?:\/\/)?(?:www\.)?([^:/]*)/i.exec(identifierPrefix)?.[1] ?? '';
  const at = (name: string): string =>
    String.raw`(?i:(?:https?://)?(?:www\.)?${name.replace(/[!-/:-@[-^`{-~]/g, '\\$&')})(?::[0-9]+)?`;
  const inRepository = `(?:${at(host)})?(?:/+[0-9A-Za-z_.~-]+)*?/+(?:handle|bitstream)`;
  const url = String.raw`\A(?:${at('hdl.handle.net')}|${inRepository})/(${HANDLE})(?:[/?#;&]|\z)`;
  const handle = `nullif(regexp_extract(${listOf(['action_url', sqlString(url), '1'])}), '')`;
  const outlinks = unique([OUTLINK, ...actionTypesOf(metrics, 'outlinks')]);
  const identifier = `${sqlString(`${identifierPrefix.replace(/:$/, '')}:`)} || ${handle}`;
  return caseOf([`WHEN ${isOneOf('action_type', outlinks)} THEN NULL`, `ELSE ${identifier}`]);
}

/** The steps up to `screened_visits`, or none if the rule is off for the site. */
function crawlerSteps(input: QueryInput): Cte[] {
  const rule = siteRules(input).crawlers;
  if (!rule) return [];
  const screened = select(
    ['visits.*', 'crawler_visits.idvisit IS NOT NULL AS is_crawler'],
    'FROM visits LEFT JOIN crawler_visits ON crawler_visits.idvisit = visits.idvisit',
  );
  const verdicts = input.knownCrawlers
    ? [{ name: 'crawler_visits', sql: input.knownCrawlers }]
    : [...traitSteps(input.dialect), ...verdictSteps(rule, input.dialect)];
  return [...verdicts, { name: 'screened_visits', sql: screened }];
}

/** Rule 2: a condition that is true if `action_url` is an asset. */
export function isAssetSql(pattern: string, dialect: Dialect): string {
  const ending = `lower(${dialect.lastCharacters("coalesce(action_url, '')", URL_ENDING_LENGTH)})`;
  const matches = dialect.matchesAtStart(ending, pattern, URL_ENDING_LENGTH);

  // Most URLs fail on their last character. Testing that first saves a tenth of the query's time.
  const last = possibleEndings(pattern) ?? [];
  const tests = unique(last.flatMap((character) => [character, character.toUpperCase()])).map((character) =>
    character === '\n' ? "action_url LIKE '%' || chr(10)" : `action_url LIKE '%${character}'`,
  );
  const isUsable = last.length > 0 && tests.length <= MAX_QUICK_TESTS && last.every((one) => PLAIN_CHARACTER.test(one));
  return isUsable ? `(${tests.join(' OR ')})\n  AND ${matches}` : matches;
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
  const reasons = DROP_REASONS.flatMap((name) => (conditions[name] ? `WHEN ${conditions[name]} THEN '${name}'` : []));
  const droppedAs = `${caseOf(dialect.repeatsCtes ? ['WHEN tally IS NOT NULL THEN tally', ...reasons] : reasons)} AS dropped_as`;
  return {
    name: 'judged_events',
    comment: 'Rule 2, assets, and the other reasons to drop an event. An event with no reason is counted.',
    sql: dialect.repeatsCtes
      ? select(
          ['events.*', countryOf(input), droppedAs, 'coalesce(total, 1) AS weight'],
          'FROM (SELECT *, true AS is_event FROM events) AS events',
          'FULL JOIN visits_and_tallies AS visits ON visits.idvisit = events.idvisit',
          'WHERE is_event OR tally IS NOT NULL',
        )
      : select(
          ['events.*', countryOf(input), droppedAs],
          `FROM events LEFT JOIN ${finalVisits(input)} AS visits ON visits.idvisit = events.idvisit`,
        ),
  };
}
