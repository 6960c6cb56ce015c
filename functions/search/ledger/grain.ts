import { actionMetrics } from '../../config/counter.ts';
import { monthOfDay, periodLabel } from '../../config/period.ts';
import type { Metric } from '../../config/rules.ts';
import { InputError } from '../../support/errors.ts';
import { sumOf, unique } from '../../support/lists.ts';
import type { Cluster } from '../cluster.ts';
import { contentsByPeriod } from '../contents.ts';
import type { Index } from '../indices.ts';
import type { Contents } from '../scope.ts';
import type { Area } from './month-entry.ts';
import { readOldGrains } from './old-grains.ts';
import type { StoredMonth } from './stored-month.ts';
import { holdingsIn, overlap, stampOfArea, writersOf } from './stored-month.ts';

// A month's documents look exactly like those of its day 1. A day written beside them would be counted twice.

const SEVERAL_DAYS = 3;

/** Whether the ledger says that the month holds documents of a month run. */
const isStoredWhole = (stored: StoredMonth, levels: Area['levels']): boolean =>
  holdingsIn(stored, { levels, day: 1 }).length > 0 &&
  writersOf(stored).some((part) => part.day === undefined && overlap(part, { levels }));

export const hasDayDocuments = ({ holdings }: Pick<StoredMonth, 'holdings'>): boolean =>
  holdings.some(({ day }) => day > 1);

/** Throws if the area is a day of a month that is stored whole, or may be. */
export async function refuseDayOfWholeMonth(
  cluster: Cluster,
  index: Index,
  stored: StoredMonth,
  { levels, day }: Area,
  { metrics, eventsRead }: { metrics: readonly Metric[]; eventsRead: number },
): Promise<void> {
  const [firstDay, all] = [stampOfArea(stored, { levels, day: 1 }), stampOfArea(stored, { levels })];
  if (day === undefined || firstDay.documents === 0) return;
  const month = periodLabel(stored.month);
  const storedWhole = new InputError(
    `${index.name} holds ${month} as a whole month, so a day of it would be counted twice. Run the month: leave out the day. ` +
      'To store days again, rebuild the site by day in an empty shadow.',
  );
  if (isStoredWhole(stored, levels)) throw storedWhole;
  if (writersOf(stored).some((part) => overlap(part, { levels }))) return;

  const hasOnlyFirstDay = all.documents === firstDay.documents;
  const grains = await readOldGrains(cluster, index);
  const recorded = levels.map((level) => grains[`${level} ${month}`]).find(Boolean);
  if (recorded === 'day') return;
  if (recorded === 'month' && hasOnlyFirstDay) throw storedWhole;

  // There is no record of these documents, so their size must show what they are.
  const actions = ({ totals }: Contents): number => sumOf(actionMetrics(metrics), ({ name }) => totals[name]);
  if (day === 1) {
    if (actions(firstDay) > eventsRead) throw storedWhole;
  } else if (
    hasOnlyFirstDay ||
    actions(firstDay) >= Math.max(actions(all) - actions(firstDay), eventsRead * SEVERAL_DAYS)
  ) {
    throw new InputError(
      `${index.name} holds documents dated ${month}-01 that may be the whole month's, and a day of it would be counted twice. ` +
        'Run the month: leave out the day. If they are only the first day, run day 1 before the others.',
    );
  }
}

/** The months for which the indices hold single days. A month run would replace those documents. */
export async function monthsStoredByDay(cluster: Cluster, index: string): Promise<string[]> {
  const days = [...(await contentsByPeriod(cluster, index, 'day', [])).keys()];
  return unique(days.filter((day) => !day.endsWith('-01')).map(monthOfDay));
}
