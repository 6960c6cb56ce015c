import { existsSync } from 'node:fs';
import { isS3 } from '../config/location.ts';
import { monthOf, type Period, periodFault, periodLabel, twoDigits } from '../config/period.ts';
import type { Settings } from '../config/settings.ts';
import { ConfigError, LakeError } from '../errors.ts';
import type { Table } from './columns.ts';
import { openStore } from './open-store.ts';
import type { Store, StoredObject } from './store.ts';

export type Lake = Readonly<Record<Table, Store>>;
export type ByTable<Value> = Readonly<Record<Table, readonly Value[]>>;

export interface Partition extends Period {
  readonly site: number;
}

const PARTITION = /^idsite=(0|[1-9]\d*)\/year=(\d{4})\/month=(\d\d?)\/(?:day=(\d\d?)\/)?/;

export async function openLake({ events, visits }: Settings['lake']): Promise<Lake> {
  if (!isS3(events) && !existsSync(events) && !existsSync(visits)) {
    throw new ConfigError(`The lake folder ${events} does not exist. Check EVENTS_PATH and VISITS_PATH.`);
  }
  return { events: await openStore(events), visits: await openStore(visits) };
}

/** The partition that a key lies in. Other keys, and hidden ones, have none. */
export function partitionOf(key: string): Partition | undefined {
  const [, site, year, month, day] = PARTITION.exec(key) ?? [];
  if (!site || /\/[_.]|\/$/.test(key)) return undefined;
  const partition = { site: Number(site), year: Number(year), month: Number(month) };
  if (periodFault(partition)) return undefined;
  return day && !periodFault({ ...partition, day: Number(day) }) ? { ...partition, day: Number(day) } : partition;
}

/** A number as a folder may spell it: unpadded, or padded to two digits. */
export const spellings = (value: number): string[] => [...new Set([String(value), twoDigits(value)])];

/** Every data file of a site, for planning many periods with one listing. */
export const listSite = (lake: Lake, site: number): Promise<ByTable<StoredObject>> =>
  listData(lake, [`idsite=${site}/`]);

export function listPeriod(lake: Lake, site: number, { year, month, day }: Period): Promise<ByTable<StoredObject>> {
  const months = spellings(month).map((spelt) => `idsite=${site}/year=${year}/month=${spelt}/`);
  const days = (folder: string): string[] => spellings(day ?? 0).map((spelt) => `${folder}day=${spelt}/`);
  return listData(lake, day === undefined ? months : months.flatMap(days));
}

/** The files that a run reads. It refuses a period that cannot be counted rightly from them. */
export async function listRunFiles(lake: Lake, site: number, period: Period): Promise<ByTable<StoredObject>> {
  const files = await listPeriod(lake, site, period);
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

async function listData(lake: Lake, prefixes: readonly string[]): Promise<ByTable<StoredObject>> {
  const list = async (store: Store): Promise<StoredObject[]> =>
    (await Promise.all(prefixes.map((prefix) => store.list(prefix))))
      .flat()
      .filter(({ key, size }) => size > 0 && partitionOf(key))
      .sort((a, b) => (a.key < b.key ? -1 : 1));
  const [events, visits] = await Promise.all([list(lake.events), list(lake.visits)]);
  return { events, visits };
}
