import type { DuckDBConnection } from '@duckdb/node-api';
import { actionMetrics } from '../config/counter.ts';
import type { CrawlerSettings } from '../config/crawlers.ts';
import { periodLabel } from '../config/period.ts';
import type { CrowdKind } from '../counting/crawlers/search.ts';
import { missingSignals, type Signal } from '../counting/crawlers/signals.ts';
import { BROWSER_PARTS, unknownBrowser } from '../counting/crawlers/traits.ts';
import { duckDbDialect } from '../counting/dialects.ts';
import { type FoundCrawlers, findCrawlers } from '../counting/duckdb/find-crawlers.ts';
import { duckDbInput, type LocalQuery } from '../counting/duckdb/local-query.ts';
import { queryLake, withReadableFiles } from '../counting/duckdb/query-lake.ts';
import { sliceCount, slicesOf } from '../counting/duckdb/slicing.ts';
import { metricTotal, stepsByVisit } from '../counting/query.ts';
import type { Totals } from '../identifiers/scope.ts';
import { localQuery, prepareReadOnly } from '../run/local/count.ts';
import type { LocalRuntime } from '../run/local/runtime.ts';
import type { RunRequest } from '../run/request.ts';
import { groupBy, sumOf } from '../support/lists.ts';
import { readRows } from '../support/sql/duckdb.ts';
import { withCtes } from '../support/sql/statement.ts';

export interface CrawlerEffect {
  readonly withCrawlers: Totals;
  readonly withoutCrawlers: Totals;
}

export interface CrawlerPreview extends CrawlerEffect {
  readonly site: number;
  readonly period: string;
  /** Whether runs drop these crowds. */
  readonly status: 'on' | 'off' | 'exempt';
  readonly missingSignals: readonly Signal[];
  readonly crowds: readonly (Crowd & { readonly totals: Totals })[];
  readonly otherVisits: VisitProfile;
  /** Every country, from the one with the most usage when crawlers are included. */
  readonly countries: readonly (CrawlerEffect & { readonly country: string | null })[];
}

interface UsageRow {
  readonly crowd: number | null;
  readonly country: string | null;
  readonly counts: readonly number[];
}

/** Shows what the rule drops from a period, whether or not it is on. It changes nothing. */
export async function previewCrawlers(
  runtime: LocalRuntime,
  request: RunRequest,
  settings: CrawlerSettings,
): Promise<CrawlerPreview> {
  const configured = runtime.settings.rules;
  const rule = { ...settings, exemptSites: undefined };
  // COUNTER's unique metrics are exact only after a merge, so the preview leaves them out.
  const metrics = configured.metrics.filter(({ actionType }) => actionType !== undefined);
  const withRule = { ...runtime, settings: { ...runtime.settings, rules: { ...configured, metrics, crawlers: rule } } };
  const { run, ...inspected } = await prepareReadOnly(withRule, request);
  const fetched = await localQuery(withRule, run, inspected);
  const { crowds, otherVisits, usage } = await withReadableFiles(fetched, async (query) => {
    const found = await findCrawlers(runtime.duckDb, query, rule, runtime.scratch.locate(run.folder));
    return queryLake(runtime.duckDb, query, async (connection) => ({
      crowds: await listCrowds(connection, found, duckDbInput(query).scans.visits),
      otherVisits: await profileOfOthers(connection, found),
      usage: await usageByCrowd(
        connection,
        { ...query, rules: { ...query.rules, crawlers: undefined } },
        sliceCount(runtime.duckDb, query),
      ),
    }));
  });

  const totalsOf = (rows: readonly UsageRow[]): Totals =>
    Object.fromEntries(metrics.map(({ name }, at) => [name, sumOf(rows, ({ counts }) => counts[at])]));
  const usageOf = (rows: readonly UsageRow[]): CrawlerEffect => ({
    withCrawlers: totalsOf(rows),
    withoutCrawlers: totalsOf(rows.filter(({ crowd }) => crowd === null)),
  });
  const size = ({ withCrawlers }: CrawlerEffect): number =>
    sumOf(actionMetrics(metrics), ({ name }) => withCrawlers[name]);
  return {
    site: request.site,
    period: periodLabel(request),
    status: settings.exemptSites?.includes(request.site) ? 'exempt' : configured.crawlers ? 'on' : 'off',
    missingSignals: missingSignals(inspected.files.visits),
    crowds: crowds.map((crowd) => ({ ...crowd, totals: totalsOf(usage.filter((row) => row.crowd === crowd.number)) })),
    otherVisits,
    ...usageOf(usage),
    countries: groupBy(usage, ({ country }) => JSON.stringify(country))
      .map((rows) => ({ country: rows[0].country, ...usageOf(rows) }))
      .sort((a, b) => size(b) - size(a) || String(a.country).localeCompare(String(b.country))),
  };
}

/** Counts as a run does with the rule off, but by crowd and country instead of by item. */
async function usageByCrowd(connection: DuckDBConnection, query: LocalQuery, slices: number): Promise<UsageRow[]> {
  const rows: UsageRow[] = [];
  for (const slice of slicesOf(query, slices)) {
    const input = duckDbInput(query, slice);
    const counts = query.rules.metrics.map((metric) => metricTotal(metric, input));
    const sql = `SELECT number AS crowd, visit_items.country, [${counts.join(', ')}] AS counts
      FROM visit_items LEFT JOIN crowd_visits USING (idvisit) WHERE dropped_as IS NULL GROUP BY ALL`;
    rows.push(...(await readRows<UsageRow>(connection, withCtes(stepsByVisit(input), sql))));
  }
  return rows;
}

// Describes the crawlers' visits as a few crowds. Only totals leave DuckDB, and a network only as its /16.

interface Browser {
  readonly name: string;
  readonly version: string;
  readonly os: string;
  readonly osVersion: string;
}

export interface VisitProfile {
  readonly visits: number;
  /** The share that came with no link and made one action. */
  readonly singleShare: number;
  readonly countries: number;
  readonly browsers: number;
  /** Each is a /24, or a /48 for IPv6. */
  readonly networks: number;
}

interface Crowd extends VisitProfile {
  readonly number: number;
  /** The tests that found its visits. */
  readonly foundBy: readonly CrowdKind[];
  /** The country and the browser set-up that nine in ten of its visits share. Each is null if there is none. */
  readonly country: string | null;
  readonly browser: Browser | null;
  /** The largest networks that the rule found in it, each as a /16. */
  readonly largestNetworks: readonly string[];
  readonly days: readonly string[];
  readonly items: number;
}

type CrowdRow = Omit<Crowd, 'browser' | 'largestNetworks'> & {
  readonly browser: string | null;
  readonly prefixes: string[] | null;
};

const NETWORKS_NAMED = 5;

const PROFILE = `count(*) AS visits, coalesce(avg(is_single::INTEGER), 0) AS "singleShare", count(DISTINCT nullif(country, '')) AS countries,
  count(DISTINCT nullif(browser, ${unknownBrowser(duckDbDialect)})) AS browsers, count(DISTINCT nullif(network_24, '')) AS networks`;

/**
 * The rule finds groups, such as one network on one day. Groups with the same country and browser are one crowd.
 * This creates the table `crowd_visits`, which has each visit's crowd, numbered from the largest.
 */
async function listCrowds(connection: DuckDBConnection, found: FoundCrawlers, visitsScan: string): Promise<Crowd[]> {
  const shared = (column: string): string =>
    `CASE WHEN count(*) OVER (PARTITION BY found_as, ${column}) >= 0.9 * count(*) OVER (PARTITION BY found_as) THEN ${column} END`;
  await connection.run(`CREATE TEMPORARY TABLE crowd_visits AS
    WITH grouped AS (
      SELECT *, hash(visit_date, crowd, CASE crowd WHEN 'network' THEN network_16 WHEN 'country' THEN country ELSE browser::VARCHAR END) AS found_as
      FROM ${found.crawlers}
    ),
    marked AS (SELECT *, ${shared('country')} AS main_country, ${shared('browser')} AS main_browser FROM grouped),
    labelled AS (SELECT *, {country: max(main_country) OVER found, browser: max(main_browser) OVER found} AS label
      FROM marked WINDOW found AS (PARTITION BY found_as)),
    sized AS (SELECT *, count(*) OVER (PARTITION BY label) AS size FROM labelled)
    SELECT *, dense_rank() OVER (ORDER BY size DESC, label) AS number FROM sized`);

  const rows = await readRows<CrowdRow>(
    connection,
    `WITH names AS (
      SELECT DISTINCT concat_ws('|', ${BROWSER_PARTS}) AS name, ${duckDbDialect.hash(...BROWSER_PARTS)} AS hashed
      FROM (${visitsScan}) WHERE hashed <> ${unknownBrowser(duckDbDialect)}
    ),
    prefixes AS (
      SELECT number, list(prefix ORDER BY visits DESC, prefix)[:${NETWORKS_NAMED}] AS prefixes
      FROM (SELECT number, if(length(network_16) = 4, network_16, network_16[:4] || '::') AS prefix, count(*) AS visits
        FROM crowd_visits WHERE crowd = 'network' GROUP BY ALL)
      GROUP BY number
    ),
    crowds AS (
      SELECT number, label, list_sort(list(DISTINCT crowd)) AS "foundBy", list_sort(list(DISTINCT visit_date)) AS days,
        count(DISTINCT item) AS items, ${PROFILE}
      FROM crowd_visits GROUP BY number, label
    )
    SELECT crowds.* EXCLUDE (label), nullif(label.country, '') AS country, name AS browser, prefixes
    FROM crowds LEFT JOIN prefixes USING (number) LEFT JOIN names ON hashed = label.browser`,
  );
  return rows
    .map(({ browser, prefixes, ...crowd }) => ({
      ...crowd,
      browser: browser === null ? null : toBrowser(browser),
      largestNetworks: (prefixes ?? []).map(toNetwork),
    }))
    .sort((a, b) => a.number - b.number);
}

/** The visits that the robot rule keeps and the crawler rule does not drop. */
async function profileOfOthers(
  connection: DuckDBConnection,
  { traits, crawlers }: FoundCrawlers,
): Promise<VisitProfile> {
  const [profile] = await readRows<VisitProfile>(
    connection,
    `SELECT ${PROFILE} FROM ${traits} ANTI JOIN ${crawlers} USING (idvisit)`,
  );
  return profile as VisitProfile;
}

function toBrowser(setUp: string): Browser {
  const [name = '', version = '', os = '', osVersion = ''] = setUp.split('|');
  return { name, version, os, osVersion };
}

const toNetwork = (prefix: string): string =>
  prefix.endsWith('::') ? `${prefix.toLowerCase()}/16` : `${Buffer.from(prefix, 'hex').join('.')}.0.0/16`;
