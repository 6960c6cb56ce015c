import type { Period } from '../config/period.ts';
import { daysInMonth } from '../config/period.ts';
import type { StoredObject } from '../storage/store.ts';
import { digestOf } from '../support/digest.ts';
import { range, unique } from '../support/lists.ts';
import type { Table } from './columns.ts';
import { TABLES } from './columns.ts';
import { daysOf } from './days.ts';
import type { LakeFile } from './footers.ts';
import type { ByTable } from './partitions.ts';
import { partitionOf } from './partitions.ts';

// Which part of a period a run was counted from. Comparing two of these shows whether raw data has expired since.

export type Coverage = Readonly<Record<Table, TableCoverage>>;

interface TableCoverage {
  readonly days: readonly number[];
  /** Absent if the coverage comes from a listing, with no file opened. */
  readonly files?: readonly CoveredFile[];
}

interface CoveredFile {
  /** The number of its day folder, or 0 for a file directly in the month's folder. */
  readonly folder: number;
  /** A hash of its name and version. */
  readonly id: string;
  /** Its lowest and highest visit id, if the footer has them. */
  readonly visitIds?: readonly [number, number] | undefined;
}

const folderOf = ({ key }: StoredObject): number => partitionOf(key)?.day ?? 0;

export const sortedDays = (days: Iterable<number>): number[] => unique(days).sort((a, b) => a - b);

export const daysOfMonth = (month: Period): number[] => range(daysInMonth(month)).map((at) => at + 1);

export const coverageBy = (ofTable: (table: Table) => TableCoverage): Coverage => ({
  visits: ofTable('visits'),
  events: ofTable('events'),
});

export const coverageOf = (files: ByTable<LakeFile>): Coverage =>
  coverageBy((table) => ({
    days: daysOf(files[table]),
    files: files[table]
      .filter(({ rows }) => rows > 0)
      .map((file) => ({
        folder: folderOf(file),
        id: digestOf([file.key, file.version], 8),
        visitIds: file.visitIds && [file.visitIds.min, file.visitIds.max],
      })),
  }));

/** The most that the listed files can cover: a file of the whole month may have any day. */
export const listedCoverage = (files: ByTable<StoredObject>, month: Period): Coverage =>
  coverageBy((table) => {
    const days = sortedDays(files[table].map(folderOf));
    return { days: days.includes(0) ? daysOfMonth(month) : days };
  });

/** Says what the earlier coverages have and `now` lacks, as in "the events of days 1-2". */
export function describeLacking(earlier: readonly Coverage[], now: Coverage): string | undefined {
  const lacking = TABLES.flatMap((table) => {
    const days = daysLacking(earlier, now, table);
    if (days.length > 0) return `the ${table} of ${describeDays(days)}`;
    const folders = sortedDays(earlier.flatMap((coverage) => foldersWithLostFiles(coverage[table], now[table])));
    return folders.length === 0
      ? []
      : `a part of the ${table}${folders.includes(0) ? '' : ` of ${describeDays(folders)}`}`;
  });
  return lacking.join(' and ') || undefined;
}

export const daysLacking = (earlier: readonly Coverage[], now: Coverage, table: Table): number[] =>
  sortedDays(earlier.flatMap((coverage) => coverage[table].days)).filter((day) => !now[table].days.includes(day));

/**
 * Files expire one by one, so a day can lose some of its files. A missing file is no loss if other files have its first
 * and last visit (a repeated export, or a compaction), or if its folder has a new file (it was exported again).
 */
function foldersWithLostFiles({ files: earlier = [] }: TableCoverage, { files: now }: TableCoverage): number[] {
  if (!now) return [];
  const known = new Set(earlier.map(({ id }) => id));
  const exportedAgain = new Set(now.filter(({ id }) => !known.has(id)).map(({ folder }) => folder));
  const isPresent = (id: number): boolean => now.some(({ visitIds: ids }) => !ids || (ids[0] <= id && id <= ids[1]));
  return earlier
    .filter(({ folder, visitIds = [] }) => !exportedAgain.has(folder) && !visitIds.every(isPresent))
    .map(({ folder }) => folder);
}

/** `day 3`, or `days 1-14, 20`. */
export function describeDays(days: readonly number[]): string {
  const starts = days.filter((day) => !days.includes(day - 1));
  const ends = days.filter((day) => !days.includes(day + 1));
  const ranges = starts.map((start, at) => (start === ends[at] ? start : `${start}-${ends[at]}`));
  return `${days.length === 1 ? 'day' : 'days'} ${ranges.join(', ')}`;
}
