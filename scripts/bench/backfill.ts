import { shiftPeriod } from '../../functions/config/period.ts';
import { range } from '../../functions/support/lists.ts';
import { benchLake, JANUARY, monthOfEvents, REPOSITORY, runMonth } from './lakes.ts';
import { compareInTurn, emptyFolder, listIn, usageStats } from './measure.ts';

const PERIODS = 300;

/** Compares many small periods with one run over the same number of events. SIZES sets the total. */
export default async function backfill(): Promise<void> {
  for (const events of listIn('SIZES', [1_000_000, 7_500_000]).map(Number)) {
    const days = range(PERIODS).map((at) => shiftPeriod({ ...JANUARY, day: 1 }, at));
    const traffic = days.map((period) => ({ ...REPOSITORY, period, events: Math.round(events / PERIODS) }));
    const [scattered, whole] = [await benchLake(`days-${events}`, traffic), await monthOfEvents(events)];
    const out = (): string => emptyFolder('out', 'backfill');
    await compareInTurn(`${PERIODS} periods of ${Math.round(events / PERIODS)} events`, {
      'One run': () => runMonth(whole.config, '--out', out()),
      Backfill: () => usageStats('backfill', '-c', scattered.config, '--grain', 'day', '--out', out()),
    });
  }
}
