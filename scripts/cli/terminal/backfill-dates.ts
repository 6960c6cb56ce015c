import {
  checkPeriod,
  DAY_MS,
  daysInMonth,
  type Grain,
  periodAt,
  periodLabel,
} from '../../../functions/config/period.ts';
import { InputError } from '../../../functions/support/errors.ts';

/** The dates of `backfill`, in its own flags or in those of the pandas job's batch runner. */
export interface DateFlags {
  readonly from?: string;
  readonly to?: string;
  readonly date?: string;
  readonly year?: number;
  readonly fromMonth?: number;
  readonly toMonth?: number;
  readonly fromDay?: number;
  readonly toDay?: number;
}

const DAYS_AGO = new Map([
  ['today', 0],
  ['yesterday', 1],
]);

/** The batch runner's day flags also set the grain. */
export function datesOf(
  flags: DateFlags,
  now: number,
): { from?: string | undefined; to?: string | undefined; grain?: Grain } {
  const { from, to, date, year, fromMonth, toMonth, fromDay, toDay } = flags;
  const withinYear = [fromMonth, toMonth, fromDay, toDay].some((value) => value !== undefined);
  if ([from ?? to, date, year].filter((value) => value !== undefined).length > 1) {
    throw new InputError('Give the dates in one way: --from and --to, or --date, or -y.');
  }
  if (withinYear && year === undefined) throw new InputError('The month and day flags need a year. Add -y.');

  if (date !== undefined) {
    const daysAgo = DAYS_AGO.get(date.toLowerCase());
    const label = daysAgo === undefined ? date : periodLabel(periodAt(new Date(now - daysAgo * DAY_MS), 'day'));
    return { from: label, to: label, grain: label.split('-').length > 2 ? 'day' : 'month' };
  }
  if (year === undefined) return { from, to };

  const first = checkPeriod({ year, month: fromMonth ?? 1 });
  const last = checkPeriod({ year, month: toMonth ?? 12 });
  if (fromDay === undefined && toDay === undefined) return { from: periodLabel(first), to: periodLabel(last) };
  // `--to_day 31` means the last day of the month, also in a shorter month.
  const lastDay = toDay !== undefined && toDay > 31 ? toDay : Math.min(toDay ?? 31, daysInMonth(last));
  return {
    from: periodLabel({ ...first, day: fromDay ?? 1 }),
    to: periodLabel({ ...last, day: lastDay }),
    grain: 'day',
  };
}
