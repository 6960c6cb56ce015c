import type { Period } from '../config/period.ts';
import { daysInMonth } from '../config/period.ts';
import type { StoredObject } from '../storage/store.ts';
import { digestOf } from '../support/digest.ts';
import { range, unique } from '../support/lists.ts';
import type { Table } from './columns.ts';
import { TABLES } from './columns.ts';
import type { LakeFile } from './footers.ts';
import type { CoveredFile } from './lost-files.ts';
import { lostFiles } from './lost-files.ts';
import type { ByTable } from './partitions.ts';
import { partitionOf } from './partitions.ts';

// Which part of a period a run was counted from. Comparing two of these shows whether raw data has expired since.

export type Coverage = Readonly<Record<Table, TableCoverage>>;

interface TableCoverage {
  /** The days that surely have rows. */
  readonly days: readonly number[];
  /** More days that are not missing: they have an empty file, or a file of the whole month may have them. */
  readonly possibleDays?: readonly number[];
  /** Absent if it is not known how the files compare. */
  readonly files?: readonly CoveredFile[];
}

const folderOf = ({ key }: StoredObject): number => partitionOf(key)?.day ?? 0;

export const sortedDays = (days: Iterable<number>): number[] => unique(days).sort((a, b) => a - b);

export const daysOfMonth = (month: Period): number[] => range(daysInMonth(month)).map((at) => at + 1);

export const coverageBy = (ofTable: (table: Table) => TableCoverage): Coverage => ({
  visits: ofTable('visits'),
  events: ofTable('events'),
});

export const coverageOf = (files: ByTable<LakeFile>): Coverage =>
  coverageBy((table) => {
    const days = sortedDays(
      files[table].flatMap((file) =>
        file.hasExactDays ? file.days : [...file.days.slice(0, 1), ...file.days.slice(-1)],
      ),
    );
    const possible = sortedDays(files[table].flatMap((file) => [...file.days, folderOf(file)]));
    return {
      days,
      possibleDays: possible.filter((day) => day > 0 && !days.includes(day)),
      files: files[table].map((file) => ({
        ...coveredFile(file),
        rows: file.rows,
        visitIds: file.visitIds && [file.visitIds.min, file.visitIds.max],
      })),
    };
  });

const coveredFile = (file: StoredObject): CoveredFile => ({
  folder: folderOf(file),
  id: digestOf([file.key, file.version], 8),
  size: file.size,
});

export const allDaysOf = ({ days, possibleDays = [] }: TableCoverage): number[] => [...days, ...possibleDays];

/** From a listing, with no file opened. Give `withFiles` for a coverage that is stored. */
export const listedCoverage = (files: ByTable<StoredObject>, month: Period, { withFiles = false } = {}): Coverage =>
  coverageBy((table) => {
    const folders = sortedDays(files[table].map(folderOf));
    return {
      days: folders.filter((day) => day > 0),
      possibleDays: folders.includes(0) ? daysOfMonth(month) : [],
      ...(withFiles && { files: files[table].map(coveredFile) }),
    };
  });

/** Says what the earlier coverages have and `now` lacks, as in "the events of days 1-2". */
export function describeLacking(earlier: readonly Coverage[], now: Coverage): string | undefined {
  const lacking = TABLES.flatMap((table) => {
    const days = daysLacking(earlier, now, table);
    if (days.length > 0) return `the ${table} of ${describeDays(days)}`;
    const present = now[table].files;
    const lost = present ? earlier.flatMap((coverage) => lostFiles(coverage[table].files ?? [], present)) : [];
    const folders = sortedDays(lost.map(({ folder }) => folder));
    return folders.length === 0
      ? []
      : `a part of the ${table}${folders.includes(0) ? '' : ` of ${describeDays(folders)}`}`;
  });
  return lacking.join(' and ') || undefined;
}

export const daysLacking = (earlier: readonly Coverage[], now: Coverage, table: Table): number[] =>
  sortedDays(earlier.flatMap((coverage) => coverage[table].days)).filter((day) => !allDaysOf(now[table]).includes(day));

/** `day 3`, or `days 1-14, 20`. */
export function describeDays(days: readonly number[]): string {
  const starts = days.filter((day) => !days.includes(day - 1));
  const ends = days.filter((day) => !days.includes(day + 1));
  const ranges = starts.map((start, at) => (start === ends[at] ? start : `${start}-${ends[at]}`));
  return `${days.length === 1 ? 'day' : 'days'} ${ranges.join(', ')}`;
}
