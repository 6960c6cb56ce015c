// How a site's usage compares with its own history: a year before, silence and spikes.

import { monthOf, type Period, periodEnd, periodLabel, periodsBetween, shiftPeriod } from '../../config/period.ts';
import type { Thresholds } from '../../config/thresholds.ts';
import type { Totals } from '../../identifiers/scope.ts';
import { groupBy, median, sumOf } from '../../support/lists.ts';
import { isWithin, type MonthRange, type StoredPeriod, sumTotals } from '../usage/reader.ts';

export interface MonthUsage extends Period {
  readonly days: number;
  readonly totals: Totals;
}

/** Only the months for which the site has figures a year earlier, so that a new site does not look like growth. */
export interface YearBefore {
  readonly months: number;
  readonly now: Totals;
  readonly before: Totals;
}

export interface Spike {
  readonly month: Period;
  readonly metric: string;
  readonly count: number;
  readonly usual: number;
}

/** With fewer earlier months, we cannot know what is usual for the site. */
const MIN_HISTORY = 3;

export const byMonth = (periods: readonly StoredPeriod[]): MonthUsage[] =>
  groupBy(periods, (period) => periodLabel(monthOf(period))).map((parts) => ({
    ...monthOf(parts[0]),
    days: sumOf(parts, ({ days }) => days),
    totals: sumTotals(parts.map(({ totals }) => totals)),
  }));

const hasUsage = ({ totals }: MonthUsage): boolean => Object.values(totals).some(Boolean);

/**
 * The part of the range that can be compared. It ends at the last month that is over and that any site has figures for.
 * Later months are probably not counted yet.
 */
export function comparableRange(all: readonly MonthUsage[], range: MonthRange, now: Date): MonthRange | undefined {
  const finished = all.filter((month) => isWithin(month, range) && periodEnd(month) <= now && hasUsage(month));
  if (finished.length === 0) return undefined;
  return { from: range.from, to: monthOf(finished.reduce((a, b) => (periodEnd(b) > periodEnd(a) ? b : a))) };
}

export function yearBefore(history: readonly MonthUsage[], { from, to }: MonthRange): YearBefore | undefined {
  const totals = new Map(history.map((month) => [periodLabel(month), month.totals]));
  const pairs = periodsBetween(from, to)
    .map((month) => ({ now: totals.get(periodLabel(month)), before: totals.get(periodLabel(shiftPeriod(month, -12))) }))
    .filter(({ before }) => before);
  if (pairs.length === 0) return undefined;
  const sumOfSide = (side: 'now' | 'before'): Totals => sumTotals(pairs.map((pair) => pair[side]));
  return { months: pairs.length, now: sumOfSide('now'), before: sumOfSide('before') };
}

/** The site's last month with usage, if it has had none since. A site that stopped over a year before the range is ignored. */
export function silentAfter(history: readonly MonthUsage[], { from, to }: MonthRange): Period | undefined {
  const last = history.findLast(hasUsage);
  return last && isWithin(last, { from: shiftPeriod(from, -12), to: shiftPeriod(to, -1) }) ? monthOf(last) : undefined;
}

/** The largest spike in the range. A month's usage per day is compared with the median of the 12 stored months before it. */
export function largestSpike(
  history: readonly MonthUsage[],
  range: MonthRange,
  metrics: readonly string[],
  { spikeRatio, minEvents }: Thresholds,
): Spike | undefined {
  const spikes = history.flatMap((month, at) => {
    if (!isWithin(month, range)) return [];
    return metrics.flatMap((metric) => {
      const earlier = history.slice(Math.max(0, at - 12), at).filter(({ totals }) => metric in totals);
      const usual = Math.round(median(earlier.map(({ totals, days }) => (totals[metric] ?? 0) / days)) * month.days);
      const count = month.totals[metric] ?? 0;
      const isSpike = earlier.length >= MIN_HISTORY && count >= minEvents && count > usual * spikeRatio;
      return isSpike ? [{ month: monthOf(month), metric, count, usual }] : [];
    });
  });
  return spikes.sort((a, b) => b.count - b.usual - (a.count - a.usual))[0];
}
