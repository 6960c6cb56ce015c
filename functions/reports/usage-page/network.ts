// The opening of a report of several sites.

import { type Alert, isForReaders, type ReadersCheck } from '../../alerts/catalogue.ts';
import { monthOf, type Period, periodLabel, periodStart, shiftPeriod } from '../../config/period.ts';
import { groupBy, sortedBy, sumOf } from '../../support/lists.ts';
import type { Language } from '../language/language.ts';
import { seriesColour } from '../page/charts.ts';
import { type Content, type Html, html } from '../page/html.ts';
import {
  aside,
  badge,
  card,
  shareBar,
  sideBySide,
  siteLink,
  soft,
  stored,
  table,
  tiles,
  withRestFolded,
} from '../page/parts.ts';
import { haveSameRules, isUsualUnderOtherRules } from '../summary/changes.ts';
import { UNKNOWN_COUNTRY } from '../usage/countries.ts';
import { compareCounts } from '../usage/reader.ts';
import { lowShareText, networkItemsCard } from './items.ts';
import { mainMetrics, type Site, shownMetrics, type UsageModel } from './model.ts';
import { changeCell, metricTiles, rulesNote, totalOf, trendCard } from './trend.ts';

const SHOWN_SITES = { shown: 15, isPrinted: true };

export function networkCards(t: Language, model: UsageModel): Content {
  const repositories = model.sites.filter(({ level }) => level === 'R');
  const aggregators = model.sites.filter(({ level }) => level !== 'R');
  const metrics = shownMetrics(model.metrics, repositories);
  const [main] = metrics;
  const active = repositories.filter(({ periods }) => periods.length > 0).length;
  return [
    main && [
      aggregators.length > 0 && aside(t.network.totalsNote),
      tiles(t, [...metricTiles(t, repositories, metrics, model), [t.network.repositories, active]]),
      rulesNote(t, repositories),
    ],
    noticesCard(t, model.sites),
    repositories.length > 0 &&
      card(
        t.network.repositories,
        [main && rankingLead(t, repositories, main), ' ', t.network.choose],
        sitesTable(t, repositories, model),
      ),
    main && sideBySide(monthsCard(t, repositories, main, model), countriesCard(t, repositories, model)),
    aggregators.length > 0 && card(...t.network.aggregators, sitesTable(t, aggregators, model)),
    networkItemsCard(t, model),
  ];
}

function rankingLead(t: Language, sites: readonly Site[], metric: string): Content {
  const name = t.metricName(metric).toLowerCase();
  return [t.orderedBy(name), sites.some((site) => site.yearBefore) && ` ${t.network.changeNote(name)}`];
}

/** A table with a row for each group of sites: its name, a bar, its totals, and the change in the first metric. */
function groupsTable(
  t: Language,
  heading: string,
  groups: readonly { name: Content; sites: readonly Site[] }[],
  metrics: readonly string[],
  model: UsageModel,
): Content {
  const [main = ''] = metrics;
  const largest = Math.max(...groups.map(({ sites }) => totalOf(sites, main)));
  const hasChange = groups.some(({ sites }) => sites.some((site) => site.yearBefore));
  const rows = groups.map(({ name, sites }) => [
    html`${name}${shareBar(totalOf(sites, main), largest)}`,
    ...metrics.map((metric) => (sites.some(({ totals }) => metric in totals) ? totalOf(sites, metric) : '–')),
    ...(hasChange ? [changeCell(t, sites, main, model)] : []),
  ]);
  const head = [heading, ...metrics.map(t.metricName), ...(hasChange ? [t.network.change] : [])];
  return withRestFolded(t, rows, SHOWN_SITES, (some) => table(t, { head, rows: some }));
}

function sitesTable(t: Language, sites: readonly Site[], model: UsageModel): Content {
  const name = (site: Site, at: number): Html => {
    const country = site.country !== UNKNOWN_COUNTRY && t.countryName(site.country);
    const remark = [site.level !== 'R' && t.levels[site.level], country].filter(Boolean).join(', ');
    const rank = site.level === 'R' && html`<span class="rank">${at + 1}</span> `;
    return html`${rank}${siteLink(t, site)} ${soft(remark)} ${statusBadges(t, site)}`;
  };
  const groups = sites.map((site, at) => ({ name: name(site, at), sites: [site] }));
  return groupsTable(t, t.columns.site, groups, mainMetrics(model.metrics, sites), model);
}

function countriesCard(t: Language, repositories: readonly Site[], model: UsageModel): Html {
  const metrics = mainMetrics(model.metrics, repositories);
  const countsOf = (sites: readonly Site[]): number[] => metrics.map((metric) => totalOf(sites, metric));
  const groups = groupBy(repositories, ({ country }) => country)
    .sort((a, b) => compareCounts(countsOf(a), countsOf(b)))
    .map((sites) => ({
      name: [t.countryName(sites[0].country), aside(t.network.repositoryCount(sites.length))],
      sites,
    }));
  const lead = rankingLead(t, repositories, metrics[0] ?? '');
  return card(t.network.byCountry, lead, groupsTable(t, t.columns.country, groups, metrics, model));
}

function monthsCard(t: Language, repositories: readonly Site[], metric: string, { months }: UsageModel): Content {
  const sums = new Map(
    groupBy(
      repositories.flatMap((site) => site.months),
      periodLabel,
    ).map((parts) => [periodLabel(parts[0]), sumOf(parts, ({ totals }) => totals[metric])]),
  );
  const histories = repositories.map((site) => new Map(site.months.map((month) => [periodLabel(month), month])));
  const isComparable = (month: Period, other: Period): boolean =>
    histories.every((history) => haveSameRules(history.get(periodLabel(month)), history.get(periodLabel(other))));
  const dataOf = (shift: number): (number | null)[] =>
    months.map((month) => {
      const shown = shiftPeriod(month, shift);
      return shift === 0 || isComparable(month, shown) ? (sums.get(periodLabel(shown)) ?? null) : null;
    });
  const changes = repositories.flatMap((site) => site.rulesChanges.map((period) => periodLabel(monthOf(period))));
  const series = [
    { label: t.network.thisPeriod, colour: seriesColour(0), data: dataOf(0) },
    { label: t.network.yearBefore, colour: seriesColour(4), data: dataOf(-12) },
  ].filter(({ data }) => data.some((value) => value !== null));
  return trendCard(
    t,
    'line',
    t.network.trend(t.metricName(metric)),
    months.map((period) => ({ period, hasNewRules: changes.includes(periodLabel(period)) })),
    series,
  );
}

interface Notice {
  readonly site: Site;
  readonly period?: Period;
  readonly text: Content;
  readonly message?: string | undefined;
}

/** Without the alert about a spike that the page has found by itself, or about a change that new rules may explain. */
const alertsOf = ({ runs, spike, months }: Site): { period: Period; alert: Alert & { check: ReadersCheck } }[] =>
  runs.counted
    .flatMap((run) => run.alerts.filter(isForReaders).map((alert) => ({ period: run, alert })))
    .filter(
      ({ period, alert: { check } }) =>
        !(check === 'spike' && spike && periodLabel(spike.month) === periodLabel(monthOf(period))) &&
        !((check === 'spike' || check === 'collapse') && isUsualUnderOtherRules(months, period)),
    );

/** The rules usually change for a whole network at once, so each period has one notice. */
function rulesNotices(t: Language, sites: readonly Site[]): Html[] {
  const changes = sites.flatMap((site) => site.rulesChanges.map((period) => ({ site, period })));
  return groupBy(sortedBy(changes, ({ period }) => periodLabel(period)).reverse(), ({ period }) =>
    periodLabel(period),
  ).map(
    ([{ site, period }, ...others]) =>
      html`<li>${badge('warn', t.rules.badge)} <div>${others.length > 0 ? t.sites(others.length + 1) : siteLink(t, site)}, ${t.period(period)}: ${t.rules.changed}</div></li>`,
  );
}

function statusBadges(t: Language, site: Site): Content {
  const [failures, alerts] = [site.runs.failed.length, alertsOf(site).length + Number(site.known.isLow)];
  return [
    site.silentAfter && badge('bad', t.notices.silent),
    site.spike && badge('warn', t.notices.spike),
    failures > 0 ? badge('bad', t.notices.failures(failures)) : alerts > 0 && badge('warn', t.notices.alerts(alerts)),
  ];
}

/** Silent sites, failed runs, new rules, spikes, and then alerts. In each group the latest period comes first. */
export function noticesCard(t: Language, sites: readonly Site[]): Content {
  const words = t.notices;
  const timeOf = ({ period }: Notice): number => (period ? periodStart(period).getTime() : 0);
  const group = (mark: Html, noticesOf: (site: Site) => Omit<Notice, 'site'>[]): Html[] =>
    sites
      .flatMap((site) => noticesOf(site).map((notice) => ({ ...notice, site })))
      .sort((a, b) => timeOf(b) - timeOf(a))
      .map(
        ({ site, period, text, message }) =>
          html`<li>${mark} <div>${siteLink(t, site)}${period && `, ${t.period(period)}`}: ${text}${message && aside(stored(message))}</div></li>`,
      );
  const notices = [
    ...group(badge('bad', words.silent), ({ silentAfter }) =>
      silentAfter ? [{ text: words.silentAfter(t.period(silentAfter)) }] : [],
    ),
    ...group(badge('bad', words.failed), ({ runs }) =>
      runs.failed.map((run) => ({ period: run, text: words.runFailed, message: run.errors[0]?.message })),
    ),
    ...rulesNotices(t, sites),
    ...group(badge('warn', words.spike), ({ spike }) =>
      spike
        ? [
            {
              period: spike.month,
              text: words.spikeOf(spike.count, t.metricName(spike.metric).toLowerCase(), spike.usual),
            },
          ]
        : [],
    ),
    ...group(badge('warn', words.alert), ({ known }) => (known.isLow ? [{ text: lowShareText(t, known) }] : [])),
    ...group(badge('warn', words.alert), (site) =>
      alertsOf(site).map(({ period, alert }) => ({ period, text: words.checks[alert.check], message: alert.message })),
    ),
  ];
  const list = (some: Html[]): Html => html`<ul class="notices">${some}</ul>`;
  return notices.length > 0 && card(words.title, '', withRestFolded(t, notices, { shown: 5, isPrinted: true }, list));
}
