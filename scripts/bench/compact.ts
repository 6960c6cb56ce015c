import { join } from 'node:path';
import { daysInMonth, shiftPeriod } from '../../functions/config/period.ts';
import { writeLocalConfig } from '../../functions/demo/demo-network.ts';
import { FolderStore } from '../../functions/storage/folder-store.ts';
import { range, sumOf } from '../../functions/support/lists.ts';
import { formatBytes } from '../../functions/support/wording.ts';
import { benchLake, JANUARY, REPOSITORY } from './lakes.ts';
import { compareInTurn, emptyFolder, type Measurement, usageStats } from './measure.ts';

/** Produces files of about 50 kB. */
const EVENTS_A_DAY = 2550;

/** Three years of daily files, before and after compaction. */
export default async function compact(): Promise<void> {
  const months = range(36).map((at) => shiftPeriod(JANUARY, -at));
  const daily = await benchLake(
    'three-years',
    months.map((period) => ({ ...REPOSITORY, period, events: EVENTS_A_DAY * daysInMonth(period) })),
  );
  const folder = emptyFolder('compacted');
  const compacted = { lake: join(folder, 'lake'), config: writeLocalConfig(folder) };
  const { seconds } = await usageStats('compact', '-c', daily.config, '-s', 'all', '--to', compacted.lake);

  const backfills: Record<string, () => Promise<Measurement>> = {};
  for (const { lake, config } of [daily, compacted]) {
    const files = (await new FolderStore(lake).list('')).filter(({ key }) => key.endsWith('.parquet'));
    const name = `${files.length} files, ${formatBytes(sumOf(files, ({ size }) => size))}`;
    backfills[name] = () => usageStats('backfill', '-c', config, '--out', emptyFolder('out', 'compact'));
  }
  await compareInTurn(`A backfill before and after compacting, which took ${seconds.toFixed(1)} seconds`, backfills);
}
