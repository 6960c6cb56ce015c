// What the usage page shows, apart from its words and layout.

import { LEVELS } from '../../config/level.ts';
import {
  monthOf,
  type Period,
  periodAt,
  periodLabel,
  periodStart,
  periodsBetween,
  shiftPeriod,
} from '../../config/period.ts';
import type { Thresholds } from '../../config/thresholds.ts';
import { sortedBy } from '../../support/lists.ts';
import {
  byMonth,
  comparableRange,
  largestSpike,
  type MonthUsage,
  rulesChanges,
  type SpikeInMonth,
  silentAfter,
  type YearBefore,
  yearBefore,
} from '../summary/changes.ts';
import { isCounterMetric, isMainMetric } from '../summary/item-sums.ts';
import type { SiteSummary, Summary } from '../summary/summary.ts';
import type { TopItem } from '../summary/top-items.ts';
import { compareCounts, isWithin, type MonthRange } from '../usage/reader.ts';
import type { SiteRuns, StoredRun } from '../usage/stored-runs.ts';

export interface Site extends SiteSummary {
  /** The site's whole history by month. */
  readonly months: readonly MonthUsage[];
  readonly runs: SiteRuns;
  /** The runs whose totals are the published ones. A record may also come from a shadow, or be out of date. */
  readonly publishedRuns: readonly StoredRun[];
  readonly yearBefore: YearBefore | undefined;
  readonly silentAfter: Period | undefined;
  readonly spike: SpikeInMonth | undefined;
  /** In the report's months, and in the year that they are compared with. */
  readonly rulesChanges: readonly Period[];
}

export interface UsageModel {
  /** The order of every list of counts. */
  readonly metrics: readonly string[];
  /** Repositories first, then the national and the regional aggregators. The most used come first in each group. */
  readonly sites: readonly Site[];
  readonly topItems: readonly TopItem[];
  /** The months of the report. An end that the user left open is the first or last month with data. */
  readonly months: readonly Period[];
}

export interface ModelInput {
  readonly from: Period | undefined;
  readonly to: Period | undefined;
  readonly runs: ReadonlyMap<number, SiteRuns>;
  readonly thresholds: Thresholds;
  readonly now: Date;
}

/** The metrics for tables and charts: those that any of the sites has usage for, without COUNTER's. */
export const shownMetrics = (metrics: readonly string[], sites: readonly Pick<Site, 'totals'>[]): string[] =>
  metrics.filter((metric) => !isCounterMetric(metric) && sites.some(({ totals }) => totals[metric]));

/** For the narrow tables: without conversions, which count the same events again. */
export const mainMetrics = (metrics: readonly string[], sites: readonly Site[]): string[] =>
  shownMetrics(metrics, sites).filter(isMainMetric);

/** The periods that have figures or a run, oldest first. */
export const knownPeriods = (sites: readonly Pick<Site, 'periods' | 'runs'>[]): Period[] =>
  sortedBy(
    sites.flatMap(({ periods, runs }) => [...periods, ...runs.counted, ...runs.failed]),
    periodLabel,
  );

export function usageModel({ metrics, topItems, ...summary }: Summary, input: ModelInput): UsageModel {
  const all = summary.sites.map((site) => ({
    ...site,
    months: byMonth(site.history),
    runs: input.runs.get(site.site) ?? { counted: [], failed: [], overlapping: [] },
  }));
  const range = rangeOf(knownPeriods(all), input);
  const comparable = comparableRange(
    all.flatMap(({ months }) => months),
    range,
    input.now,
  );
  const countsOf = ({ totals }: Site): number[] => metrics.map((metric) => totals[metric] ?? 0);
  const sites = all
    .map(
      (site): Site => ({
        ...site,
        publishedRuns: publishedRuns(site),
        yearBefore: comparable && yearBefore(site.months, comparable),
        silentAfter: comparable && silentAfter(site.months, comparable),
        rulesChanges: rulesChanges(site.history).filter((period) =>
          isWithin(period, { ...range, from: shiftPeriod(range.from, -12) }),
        ),
        spike: largestSpike(site.months, range, input.thresholds),
      }),
    )
    // A site that closed long ago, or opened later, has no place in this report.
    .filter((site) => all.length === 1 || site.silentAfter || knownPeriods([site]).length > 0)
    .sort((a, b) => LEVELS.indexOf(a.level) - LEVELS.indexOf(b.level) || compareCounts(countsOf(a), countsOf(b)));
  return { metrics, sites, topItems, months: periodsBetween(range.from, range.to) };
}

function rangeOf(known: readonly Period[], { from, to, now }: ModelInput): MonthRange {
  const thisMonth = periodAt(now, 'month');
  const first = from ?? monthOf(known[0] ?? to ?? thisMonth);
  const last = to ?? monthOf(known.at(-1) ?? first);
  const isPartlyFuture = periodStart(first) <= now && periodStart(last) > now;
  return { from: first, to: isPartlyFuture ? thisMonth : last };
}

function publishedRuns({ periods, runs }: Pick<Site, 'periods' | 'runs'>): StoredRun[] {
  // The index cannot distinguish a month from its day 1, so both are matched by their start.
  const published = new Map(periods.map((period) => [periodStart(period).getTime(), period.totals]));
  return runs.counted.filter((run) => {
    const totals = Object.entries(published.get(periodStart(run).getTime()) ?? {});
    if (totals.length === 0) return run.status === 'no-documents';
    return totals.every(([metric, count]) => run.totals?.[metric] === count);
  });
}
