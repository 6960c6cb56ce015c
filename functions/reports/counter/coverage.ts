// Which months can be reported. A month that cannot gets an exception, so that nobody takes it for zero usage.

import { COUNTER_METRICS } from '../../config/counter.ts';
import { daysInMonth, monthOf, type Period, periodEnd, periodLabel, periodsBetween } from '../../config/period.ts';
import { groupBy, sumOf } from '../../support/lists.ts';
import { isWithin, type MonthRange, type StoredPeriod } from '../usage/reader.ts';
import { type CounterException, exception, exceptionIfAny } from './exceptions.ts';

export interface Coverage {
  /** The reporting period: the requested months, without those at either end that cannot be reported. */
  readonly months: readonly { readonly month: Period; readonly isAvailable: boolean }[];
  /** The periods to read. */
  readonly periods: readonly StoredPeriod[];
  readonly exceptions: readonly CounterException[];
}

const monthLabel = (period: Period): string => periodLabel(monthOf(period));

/** The periods that were counted with COUNTER's metrics, in months that are over. */
export const reportable = (history: readonly StoredPeriod[], now: Date): StoredPeriod[] =>
  history.filter(
    (period) => periodEnd(monthOf(period)) <= now && COUNTER_METRICS.every((name) => name in period.totals),
  );

export function coverageOf(history: readonly StoredPeriod[], range: MonthRange, now: Date): Coverage {
  const usable = reportable(history, now);
  const byMonth = new Map(groupBy(usable, monthLabel).map((periods) => [monthLabel(periods[0]), periods]));
  const counted = new Set(history.map(monthLabel));
  const all = periodsBetween(range.from, range.to).map((month) => ({
    month,
    isAvailable: byMonth.has(periodLabel(month)),
  }));

  const [firstAvailable = ''] = byMonth.keys();
  const missing = all.filter(({ isAvailable }) => !isAvailable).map(({ month }) => month);
  const tooEarly = missing.filter((month) => periodLabel(month) < firstAvailable);
  const reasonFor = (month: Period): string => {
    if (periodEnd(month) > now) return 'not over';
    return counted.has(periodLabel(month)) ? 'counted without COUNTER metrics' : 'not counted';
  };
  const notReady = groupBy(missing.slice(tooEarly.length), reasonFor).map(
    (months) => `${months.map(periodLabel).join(' ')}: ${reasonFor(months[0])}`,
  );
  const partial = all.flatMap(({ month }) => whyPartial(month, byMonth.get(periodLabel(month))) ?? []);

  const [first, last] = [all.findIndex((one) => one.isAvailable), all.findLastIndex((one) => one.isAvailable)];
  return {
    months: first === -1 ? all.filter(({ month }) => periodEnd(month) <= now) : all.slice(first, last + 1),
    periods: usable.filter((period) => isWithin(period, range)),
    exceptions: [
      ...exceptionIfAny(3031, notReady),
      ...(tooEarly.length > 0 ? [exception(3032, `The first month with COUNTER metrics is ${firstAvailable}`)] : []),
      ...exceptionIfAny(3040, partial),
    ],
  };
}

function whyPartial(month: Period, periods: readonly StoredPeriod[] | undefined): string | undefined {
  if (!periods) return undefined;
  const days = sumOf(periods, (period) => period.days);
  if (days < daysInMonth(month))
    return `${periodLabel(month)} has COUNTER metrics for ${days} of ${daysInMonth(month)} days`;
  const isIncomplete = periods.some(({ incomplete }) => COUNTER_METRICS.some((name) => incomplete.includes(name)));
  return isIncomplete ? `${periodLabel(month)} has COUNTER metrics for only some items` : undefined;
}
