import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { daysInMonth, shiftPeriod } from '../../functions/config/period.ts';
import { partitionOf } from '../../functions/lake/partitions.ts';
import { FolderStore } from '../../functions/storage/folder-store.ts';
import { range, sumOf } from '../../functions/support/lists.ts';
import { benchLake, emptyFolder, JANUARY, REPOSITORY } from './lakes.ts';
import { measure, medianSeconds, printTable, USAGE_STATS } from './measure.ts';

/** Produces files of about 50 kB. */
const EVENTS_A_DAY = 2550;

/** Three years of daily files, before and after compaction. */
export default async function compact(): Promise<void> {
  const months = range(36).map((at) => shiftPeriod(JANUARY, -at));
  const daily = await benchLake(
    'three-years',
    months.map((period) => ({ ...REPOSITORY, period, events: EVENTS_A_DAY * daysInMonth(period) })),
  );
  const compacted = emptyFolder('compacted');
  for (const file of ['config.ini', 'sources.csv']) cpSync(join(daily.folder, file), join(compacted, file));
  const target = join(compacted, 'lake');
  const { seconds } = await measure([...USAGE_STATS, 'compact', '-c', daily.config, '-s', 'all', '--to', target]);

  const folders = [daily.folder, compacted];
  const backfills = await medianSeconds(
    ...folders.map((folder) => () => [
      ...USAGE_STATS,
      'backfill',
      '-c',
      join(folder, 'config.ini'),
      '--out',
      emptyFolder('out', 'compact'),
    ]),
  );
  const rows = [];
  for (const [at, folder] of folders.entries()) {
    const list = (table: string): ReturnType<FolderStore['list']> =>
      new FolderStore(join(folder, 'lake', table)).list('');
    const files = [...(await list('events')), ...(await list('visits'))].filter(({ key }) => partitionOf(key));
    const partitions = new Set(files.map(({ key }) => JSON.stringify(partitionOf(key)))).size;
    const megabytes = sumOf(files, ({ size }) => size) / 1e6;
    rows.push([
      at === 0 ? 'Daily' : 'Compacted',
      partitions,
      files.length,
      megabytes.toFixed(1),
      (backfills[at] ?? 0).toFixed(2),
    ]);
  }
  printTable(['Lake', 'Partitions per table', 'Files', 'MB', 'Backfill, seconds'], rows);
  console.log(`Compacting took ${seconds.toFixed(1)} seconds.`);
}
