import { daysInMonth, monthOf, type Period, periodLabel, periodsBetween } from '../../../../functions/config/period.ts';
import type { RunRecord } from '../../../../functions/run/record.ts';
import { sortedBy, sumOf } from '../../../../functions/support/lists.ts';
import { chart, seriesColour } from '../page/charts.ts';
import { type Content, html } from '../page/html.ts';
import { aside, card, folded, sideBySide, table } from '../page/parts.ts';
import { heading, periodName } from '../page/words.ts';
import { type Fate, fatesOf } from './events.ts';
import { type Site, sumTotals } from './sites.ts';

interface Point {
  readonly period: Period;
  /** Empty if the period failed or was never run. The chart then shows a gap, not a zero. */
  readonly runs: readonly RunRecord[];
  readonly remark: string | undefined;
}

/** A range of more days than this is shown by month. */
const MAX_DAYS = 92;

/** Every period from the site's first to its last. */
export function trendOf({ counted, failed }: Site): Point[] {
  const all = [...counted, ...failed];
  const days = all.every(({ day }) => day !== undefined) ? span(all) : undefined;
  const byDay = days !== undefined && days.length <= MAX_DAYS;
  return (byDay ? days : span(all.map(monthOf))).map((period) => {
    const isWithin = ({ year, month, day }: Period): boolean =>
      year === period.year && month === period.month && (!byDay || day === period.day);
    const runs = counted.filter(isWithin);
    const covered = sumOf(runs, ({ day, input }) => (day ? 1 : (input?.days ?? 0)));
    const isPart = !byDay && covered > 0 && covered < daysInMonth(period);
    const gap = failed.some(isWithin) ? 'failed' : 'not run';
    return { period, runs, remark: isPart ? `${covered} of ${daysInMonth(period)} days` : runs[0] ? undefined : gap };
  });
}

function span(periods: readonly Period[]): Period[] {
  const sorted = sortedBy(periods, periodLabel);
  const [first, last] = [sorted[0], sorted.at(-1)];
  return first && last ? periodsBetween(first, last) : [];
}

export function trendCards(site: Site): Content {
  const points = trendOf(site).map((point) => {
    const { losses, counted } = fatesOf(point.runs);
    return { ...point, totals: sumTotals(point.runs.map((run) => run.totals)), fates: [counted, ...losses] };
  });
  if (points.length < 2) return false;
  const grain = points[0]?.period.day ? 'day' : 'month';
  const labels = points.map(({ period, remark }) => periodName(period) + (remark ? '*' : ''));
  const footnote =
    points.some(({ remark }) => remark) && aside('* Missing or incomplete; the figures below say which.');

  type Column = { label: string; colour: string; valueAt: (point: (typeof points)[number]) => number | undefined };
  const trendCard = (type: 'line' | 'bar', title: string, lead: string, columns: readonly Column[]): Content => {
    const series = columns.map(({ label, colour, valueAt }) => ({
      label,
      colour,
      data: points.map((point) => (point.runs.length > 0 ? (valueAt(point) ?? 0) : null)),
    }));
    const rows = points.map(({ period, remark }, at) => [
      html`${periodName(period)}${remark && aside(remark)}`,
      ...series.map(({ data }) => data[at] ?? '–'),
    ]);
    return card(
      title,
      lead,
      chart({ type, description: `${title}. The table below has the figures.`, labels, series }),
      footnote,
      folded(`Figures by ${grain}`, table({ head: [heading(grain), ...columns.map(({ label }) => label)], rows })),
    );
  };

  const { losses, counted } = fatesOf(site.counted);
  const eventsOf = (fates: readonly Fate[], label: string): number | undefined =>
    fates.find((fate) => fate.label === label)?.events;
  return sideBySide(
    trendCard(
      'line',
      'Use over time',
      `What was counted in each ${grain}.`,
      site.metrics.map((metric, at) => ({
        label: heading(metric),
        colour: seriesColour(at),
        valueAt: ({ totals }) => totals[metric],
      })),
    ),
    trendCard(
      'bar',
      'Traffic over time',
      'Everything that was recorded, by what happened to it.',
      [counted, ...losses]
        .filter(({ events }) => events > 0)
        .map(({ label, colour }) => ({ label, colour, valueAt: ({ fates }) => eventsOf(fates, label) })),
    ),
  );
}
