import { type Period, periodFault, twoDigits } from '../config/period.ts';
import type { Store, StoredObject } from '../storage/store.ts';
import { unique } from '../support/lists.ts';
import { TABLES, type Table } from './columns.ts';

export type Lake = Readonly<Record<Table, Store>>;
export type ByTable<Value> = Readonly<Record<Table, readonly Value[]>>;

export interface Partition extends Period {
  readonly site: number;
}

const PARTITION = /^idsite=(0?\d|[1-9]\d+)\/year=(\d{4})\/month=(\d\d?)\/(?:day=(\d\d?)\/)?/;

/** The partition that a key belongs to. Other keys, and hidden ones, have none. */
export function partitionOf(key: string): Partition | undefined {
  const [, site, year, month, day] = PARTITION.exec(key) ?? [];
  if (!site || /\/[_.]|\/$/.test(key)) return undefined;
  const partition = { site: Number(site), year: Number(year), month: Number(month) };
  if (periodFault(partition)) return undefined;
  return day && !periodFault({ ...partition, day: Number(day) }) ? { ...partition, day: Number(day) } : partition;
}

/** A number as a folder may spell it: unpadded, or padded to two digits. */
export const spellings = (value: number): string[] => unique([String(value), twoDigits(value)]);

export const monthFolder = ({ site, year, month }: Partition): string => `idsite=${site}/year=${year}/month=${month}/`;

/** This file is in a month's folder of events while `compact` replaces the month's files. */
export const PUBLISHING_MARKER = '_PUBLISHING';

/** A value that changes whenever a file is added, removed or changed. */
export const versionsOf = (files: ByTable<StoredObject>): string[][][] =>
  TABLES.map((table) => files[table].map(({ key, version }) => [key, version]));
