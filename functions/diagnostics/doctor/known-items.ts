// Checks that the items which the harvest and the file of items describe are those that get used.

import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Ini } from '../../config/ini.ts';
import { periodLabel } from '../../config/period.ts';
import { readItemsFileSetting } from '../../config/report-settings.ts';
import type { Settings } from '../../config/settings.ts';
import { Catalogue, type ItemPlaces } from '../../items/catalogue.ts';
import type { Known } from '../../items/known-share.ts';
import type { Partition } from '../../lake/partitions.ts';
import { withSummary } from '../../reports/summary/summary.ts';
import { FolderReader } from '../../reports/usage/folder-reader.ts';
import { runLocally } from '../../run/local/run-locally.ts';
import { withLocalRuntime } from '../../run/local/runtime.ts';
import { readSourceTable } from '../../sources/read-table.ts';
import { messageOf } from '../../support/errors.ts';
import { SILENT } from '../../support/log.ts';
import type { Examination } from './examination.ts';

const CHECK = 'known items';

/** Counts the month from the lake, so it works before anything is published. */
export async function examineItems(
  exam: Examination,
  { ini, file, settings }: { ini: Ini; file: string; settings: Settings },
  month: Partition,
): Promise<void> {
  try {
    const { workPath, mapFilesPath } = settings;
    const sources = await readSourceTable(settings.sources);
    const places = { workPath, mapFilesPath, sources, itemsFile: readItemsFileSetting(ini, file) };
    const catalogue = await Catalogue.open(places, [month.site]);
    catalogue.close();
    for (const warning of catalogue.warnings) exam.warn('file of items', warning);
    if (catalogue.isEmpty) {
      const remedy = `"usage-stats harvest -s ${catalogue.toHarvest(month.site)}" gets their titles, authors and collections`;
      return exam.add(CHECK, 'ok', `0% of the usage of site ${month.site} belongs to known items; ${remedy}`);
    }
    for (const { isLow, message } of await knownIn(settings, places, month)) {
      exam.add(CHECK, isLow ? 'warning' : 'ok', `${periodLabel(month)}: ${message}`);
    }
  } catch (error) {
    // Runs do not need the items.
    exam.warn(CHECK, messageOf(error));
  }
}

async function knownIn(settings: Settings, places: ItemPlaces, month: Partition): Promise<Known[]> {
  const folder = await mkdtemp(join(tmpdir(), 'usage-stats-'));
  try {
    const options = { log: SILENT, workPath: join(folder, 'work') };
    const { error } = await withLocalRuntime(settings, options, (runtime) =>
      runLocally(runtime, month, join(folder, 'out')),
    );
    if (error) throw error;
    const reader = new FolderReader(join(folder, 'out'));
    const metrics = settings.rules.metrics.map(({ name }) => name);
    const reading = { ...places, reader, metrics, range: { from: month, to: month }, onSiteRead: (): void => {} };
    return await withSummary([month.site], reading, async ({ sites }) => sites.map(({ known }) => known));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
