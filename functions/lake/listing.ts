import { existsSync } from 'node:fs';
import type { Period } from '../config/period.ts';
import { monthOf, periodLabel } from '../config/period.ts';
import type { Settings } from '../config/settings.ts';
import { isS3 } from '../storage/location.ts';
import { openStore } from '../storage/open-store.ts';
import type { Store, StoredObject } from '../storage/store.ts';
import { ConfigError, LakeError } from '../support/errors.ts';
import { groupBy, sortedBy } from '../support/lists.ts';
import type { ByTable, Lake, Partition } from './partitions.ts';
import { PUBLISHING_MARKER, partitionOf, spellings } from './partitions.ts';

export async function openLake({ events, visits }: Settings['lake']): Promise<Lake> {
  if (!isS3(events) && !existsSync(events)) {
    throw new ConfigError(`The lake folder ${events} does not exist. Check EVENTS_PATH and VISITS_PATH.`);
  }
  return { events: await openStore(events), visits: await openStore(visits) };
}

/** Every data file of a site, for planning many periods with one listing. */
export const listSite = async (lake: Lake, site: number): Promise<ByTable<StoredObject>> =>
  onlyData(await listUnder(lake, site, ['']));

export const listPeriod = async (lake: Lake, site: number, period: Period): Promise<ByTable<StoredObject>> =>
  onlyData(await listUnder(lake, site, periodFolders(period)));

/** The files that a run reads. It refuses a period that cannot be counted correctly from them. */
export async function listRunFiles(lake: Lake, site: number, period: Period): Promise<ByTable<StoredObject>> {
  const objects = await listUnder(lake, site, periodFolders(period));
  const files = onlyData(objects);
  if (objects.events.some(({ key }) => key.endsWith(`/${PUBLISHING_MARKER}`))) {
    throw new LakeError(
      `${periodLabel(period)} of site ${site} is only partly compacted. Let "usage-stats compact" end, or run it again.`,
    );
  }
  if (files.events.length > 0 && files.visits.length === 0) {
    throw new LakeError(
      `Site ${site} has events for ${periodLabel(period)} but no visits file under ${lake.visits.locate('')}: ` +
        'this is an unfinished export. Export the period again, or check VISITS_PATH.',
    );
  }
  if (files.events.length === 0 && period.day !== undefined) {
    const { events } = await listPeriod(lake, site, monthOf(period));
    if (events.length > 0 && events.every(({ key }) => partitionOf(key)?.day === undefined)) {
      throw new LakeError(
        `${periodLabel(monthOf(period))} of site ${site} was exported only as a whole month, so one day cannot be read. ` +
          'Run the month: leave out the day.',
      );
    }
  }
  return files;
}

function periodFolders({ year, month, day }: Period): string[] {
  const months = spellings(month).map((spelt) => `year=${year}/month=${spelt}/`);
  return day === undefined
    ? months
    : months.flatMap((folder) => spellings(day).map((spelt) => `${folder}day=${spelt}/`));
}

async function listUnder(lake: Lake, site: number, folders: readonly string[]): Promise<ByTable<StoredObject>> {
  const list = async (store: Store): Promise<StoredObject[]> => {
    // A lake spells a site in one way, so the padded one is tried only if the plain one has nothing.
    for (const spelt of spellings(site)) {
      const found = (await Promise.all(folders.map((folder) => store.list(`idsite=${spelt}/${folder}`)))).flat();
      if (found.length > 0) return sortedBy(found, ({ key }) => key);
    }
    return [];
  };
  const [events, visits] = await Promise.all([list(lake.events), list(lake.visits)]);
  return { events, visits };
}

function onlyData({ events, visits }: ByTable<StoredObject>): ByTable<StoredObject> {
  const isData = ({ key, size }: StoredObject): boolean => size > 0 && partitionOf(key) !== undefined;
  return { events: events.filter(isData), visits: visits.filter(isData) };
}

/** The months for which the site has events, in order. */
export async function listMonths(lake: Lake, site: number): Promise<Partition[]> {
  const months = (await listSite(lake, site)).events.map(({ key }) => monthOf(partitionOf(key) as Partition));
  return sortedBy(
    groupBy(months, periodLabel).map(([month]) => ({ site, ...month })),
    periodLabel,
  );
}
