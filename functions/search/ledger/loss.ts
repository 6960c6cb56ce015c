import { periodEnd } from '../../config/period.ts';
import type { Totals } from '../../identifiers/scope.ts';
import type { Coverage } from '../../lake/coverage.ts';
import { coverageBy, daysOfMonth, describeDays, describeLacking } from '../../lake/coverage.ts';
import type { Holding } from './holdings.ts';
import type { Area, MonthEntry } from './month-entry.ts';
import type { StoredMonth } from './stored-month.ts';
import { damageIn, holdingsIn, overlap, stampOfArea, writersOf } from './stored-month.ts';

// Raw data expires, so the index is often the only copy of history. These rules decide when a run must leave it alone.

/** Says what the stored area was counted from and the lake now lacks. */
export function knownLoss(stored: StoredMonth, area: Area, lake: Coverage): string | undefined {
  // A document of day 1 may be the whole month's, but a later date shows that its day was counted.
  const dated = holdingsIn(stored, area).flatMap(({ day }) => (day > 1 ? [day] : []));
  const lacking = describeLacking([...coveragesIn(stored, area), coverageBy(() => ({ days: dated }))], lake);
  return lacking && `It was counted from ${lacking}, which the lake no longer has.`;
}

/** For documents whose days nobody recorded, such as the pandas job's. `totals` is called only if it is needed. */
export async function suspectedLoss(
  stored: StoredMonth,
  area: Area,
  lake: Coverage,
  totals: () => Promise<Totals>,
): Promise<string | undefined> {
  const recorded = writersOf(stored).filter((part) => part.coverage && overlap(part, area));
  const isRecorded = ({ day }: Holding): boolean => recorded.some((part) => day === (part.day ?? day));
  const mayBeRestored = stored.entry?.wasReduced && damageIn(stored, area);
  if (!mayBeRestored && holdingsIn(stored, area).every(isRecorded)) return undefined;

  const isOver = (day: number): boolean => periodEnd({ ...stored.month, day }).getTime() <= Date.now();
  const days = (area.day ? [area.day] : daysOfMonth(stored.month)).filter(isOver);
  const lacking = describeLacking([coverageBy(() => ({ days }))], lake);
  if (!lacking) return undefined;

  const [before, after] = [stampOfArea(stored, area).totals, await totals()];
  const lower = Object.keys(after).find((name) => (after[name] ?? 0) < (before[name] ?? 0));
  return lower && `Its ${lower} would fall from ${before[lower]} to ${after[lower]}, and the lake lacks ${lacking}.`;
}

export const coveragesIn = (stored: StoredMonth, area: Area): Coverage[] =>
  writersOf(stored).flatMap((part) => (overlap(part, area) && part.coverage) || []);

export const lostDaysWarning = (entry: MonthEntry | undefined): string | undefined =>
  entry?.lostDays.length
    ? `The index lost the usage of ${describeDays(entry.lostDays)}, and the lake does not have it. ` +
      'Restore a snapshot or export it again, or accept the loss with --allow-shrink.'
    : undefined;
