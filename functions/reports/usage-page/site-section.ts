import type { RunRecord } from '../../run/record.ts';
import { STEPS, workingMs } from '../../run/run.ts';
import { groupBy } from '../../support/lists.ts';
import type { Language } from '../language/language.ts';
import { type Content, type Html, html } from '../page/html.ts';
import {
  aside,
  card,
  shareBar,
  sideBySide,
  siteView,
  type Tile,
  table,
  tiles,
  untrusted,
  withRestFolded,
} from '../page/parts.ts';
import { isCounterMetric } from '../summary/item-sums.ts';
import { UNKNOWN_COUNTRY } from '../usage/countries.ts';
import { sumTotals } from '../usage/reader.ts';
import { countIn, funnelCard } from './events.ts';
import { groupCards, siteItemsCard } from './items.ts';
import { type Site, shownMetrics, type UsageModel } from './model.ts';
import { metricTiles, rulesNote, trendCards } from './trend.ts';

const SHOWN_COUNTRIES = 10;
/** In a report of many sites, every country of every site would make the page too large. The CSV file has them all. */
const COUNTRY_ROWS_IN_A_PAGE = 3000;

export function siteSection(t: Language, site: Site, model: UsageModel): Html {
  const remark = [
    t.levels[site.level],
    site.country !== UNKNOWN_COUNTRY && t.countryName(site.country),
    site.name && t.site(site.site),
  ];
  return siteView(t, site, remark.filter(Boolean).join(' · '), siteBody(t, site, model));
}

function siteBody(t: Language, site: Site, model: UsageModel): Content {
  const { periods, runs, publishedRuns } = site;
  if (periods.length === 0) {
    return card(
      t.usage.noFigures,
      runs.failed.length > 0 && runs.counted.length === 0 ? t.usage.allFailed : t.usage.noUsage,
    );
  }
  const metrics = shownMetrics(model.metrics, [site]);
  const absent = periods.filter(({ hasDocuments }) => !hasDocuments).length;
  const recorded = publishedRuns.filter(({ counts }) => counts?.eventsRead).length;
  const recordsNote = recorded < periods.length && t.runs.recordsNote(recorded, periods.length);
  const order = [
    t.orderedBy(t.metricName(metrics[0] ?? '').toLowerCase()),
    absent > 0 && ` ${t.usage.withoutDocuments(absent)}`,
  ];
  const isRanked = site.topItems.length > 0;
  const extraTiles: (Tile | false)[] = [
    isRanked && absent === 0 && [t.usage.itemsUsed, site.itemsUsed],
    !recordsNote && [t.usage.visits, countIn(publishedRuns, 'visitsAfterRobots')],
  ];
  return [
    tiles(t, [...metricTiles(t, [site], metrics, model), ...extraTiles.filter((tile) => tile !== false)]),
    rulesNote(t, [site]),
    trendCards(t, site, model),
    sideBySide(
      recorded > 0 && funnelCard(t, publishedRuns, recordsNote),
      isRanked && countriesCard(t, site, order, model),
    ),
    isRanked ? siteItemsCard(t, site, order, model) : absent > 0 && card(...t.usage.noDocuments),
    groupCards(t, site, model),
    counterTiles(t, site, model),
    recorded > 0 && sideBySide(mergesCard(t, publishedRuns), stepsCard(t, publishedRuns)),
    aside([
      metrics.includes('conversions') && `${t.usage.conversionNote} `,
      runs.overlapping.length > 0 && t.usage.overlapping(runs.overlapping.length),
    ]),
  ];
}

function countriesCard(t: Language, site: Site, lead: Content, model: UsageModel): Html {
  const metrics = shownMetrics(model.metrics, [site]);
  const countsOf = (counts: readonly number[] = []): number[] =>
    metrics.map((metric) => counts[model.metrics.indexOf(metric)] ?? 0);
  const [largest = 0] = countsOf(site.countries[0]?.counts);
  const rows = site.countries
    .slice(0, Math.max(SHOWN_COUNTRIES, Math.floor(COUNTRY_ROWS_IN_A_PAGE / model.sites.length)))
    .map(({ code, counts }) => [
      html`${t.countryName(code)}${shareBar(countsOf(counts)[0] ?? 0, largest)}`,
      ...countsOf(counts),
    ]);
  const head = [t.columns.country, ...metrics.map(t.metricName)];
  return card(
    t.usage.countries,
    lead,
    withRestFolded(t, rows, { shown: SHOWN_COUNTRIES }, (some) => table(t, { head, rows: some })),
  );
}

function counterTiles(t: Language, { periods, totals }: Site, model: UsageModel): Content {
  const metrics = model.metrics.filter((metric) => isCounterMetric(metric) && metric in totals);
  const counted = periods.filter((period) => metrics.some((metric) => metric in period.totals)).length;
  const note = [t.usage.counter, counted < periods.length && ` ${t.usage.counterNote(counted, periods.length)}`];
  const figures = metrics.map((metric): Tile => [t.metricName(metric), totals[metric] ?? 0]);
  return metrics.length > 0 && html`<div class="together">${aside(note)}${tiles(t, figures)}</div>`;
}

const MERGE_EXAMPLES = { shown: 4, kept: 20 };

function mergesCard(t: Language, runs: readonly RunRecord[]): Html {
  const identifiers = countIn(runs, 'identifiers');
  const merged = identifiers - countIn(runs, 'documents');
  if (merged === 0) return card(t.runs.mergesTitle, t.runs.noMerges);
  const latestFirst = runs.toReversed().flatMap(({ mergeExamples = [] }) => mergeExamples);
  const rows = groupBy(latestFirst, ({ identifier }) => identifier)
    .slice(0, MERGE_EXAMPLES.kept)
    .map(([{ identifier, raw }]) => {
      const others = raw.filter((name) => name !== identifier);
      return [[untrusted(t, identifier), others.map((name) => aside([`${t.runs.alsoAs} `, untrusted(t, name)]))]];
    });
  const examples = withRestFolded(t, rows, MERGE_EXAMPLES, (some) =>
    table(t, { head: [t.columns.examples], rows: some }),
  );
  return card(t.runs.mergesTitle, t.runs.merges(merged, identifiers), examples);
}

function stepsCard(t: Language, runs: readonly RunRecord[]): Html {
  const stepMs = sumTotals(runs.map((run) => run.stepMs));
  const totalMs = workingMs(stepMs);
  const rows = STEPS.flatMap((step) => {
    const ms = stepMs[step];
    return ms === undefined ? [] : [[html`${t.runs.steps[step]}${shareBar(ms, totalMs, 'series-4')}`, t.duration(ms)]];
  });
  const lead = t.runs.time(runs.length, t.duration(totalMs));
  return card(t.runs.timeTitle, lead, table(t, { head: [t.columns.step, t.columns.time], rows }));
}
