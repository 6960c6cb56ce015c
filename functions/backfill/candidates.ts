import type { Period } from '../config/period.ts';
import { monthOf, parsePeriod, periodLabel } from '../config/period.ts';
import type { Table } from '../lake/columns.ts';
import { TABLES } from '../lake/columns.ts';
import { sortedDays } from '../lake/coverage.ts';
import type { ByTable, Partition } from '../lake/partitions.ts';
import { partitionOf } from '../lake/partitions.ts';
import type { StoredMonth } from '../search/ledger/stored-month.ts';
import { writersOf } from '../search/ledger/stored-month.ts';
import type { StoredObject } from '../storage/store.ts';
import type { BackfillRequest } from './request.ts';
import { overlapsWindow } from './request.ts';

/** A period that a backfill looks at. */
export interface Candidate {
  readonly period: Period;
  readonly files: ByTable<StoredObject>;
  readonly stored: StoredMonth;
  /** False for the older history, which a sweep only checks and repairs. */
  readonly isInWindow: boolean;
  /** It is a day, and its month has files in no day's folder. */
  readonly isInMonthFile?: boolean;
}

export function filesByMonth(files: ByTable<StoredObject>): Map<string, ByTable<StoredObject>> {
  const months = new Map<string, Record<Table, StoredObject[]>>();
  for (const table of TABLES) {
    for (const file of files[table]) {
      const label = periodLabel(monthOf(partitionOf(file.key) as Partition));
      const month = months.get(label) ?? { events: [], visits: [] };
      month[table].push(file);
      months.set(label, month);
    }
  }
  return months;
}

export const NO_FILES: ByTable<StoredObject> = { events: [], visits: [] };

const dayOfFile = ({ key }: StoredObject): number | undefined => partitionOf(key)?.day;

export function filesOfDay({ events, visits }: ByTable<StoredObject>, day: number | undefined): ByTable<StoredObject> {
  const isOfDay = (file: StoredObject): boolean => dayOfFile(file) === day;
  return { events: events.filter(isOfDay), visits: visits.filter(isOfDay) };
}

function isInWindow(period: Period, { events, visits }: ByTable<StoredObject>, request: BackfillRequest): boolean {
  // A look-back also takes an old period that was exported, or exported again, in its days.
  const isRecent = ({ modifiedAt }: StoredObject): boolean =>
    request.lookBackDays !== undefined && modifiedAt >= request.window.start && modifiedAt <= request.startedAt;
  return overlapsWindow(period, request) || [...events, ...visits].some(isRecent);
}

/** The month, or its days: those that are in the lake or in the ledger. */
export function candidatesOf(stored: StoredMonth, files: ByTable<StoredObject>, request: BackfillRequest): Candidate[] {
  const { month } = stored;
  const writers = writersOf(stored).filter(({ isExtraLevel }) => !isExtraLevel);
  const candidate = (period: Period, ofPeriod: ByTable<StoredObject>): Candidate[] => {
    const isRecorded = writers.some(({ day }) => day === (period.day ?? day));
    const isWanted = isInWindow(period, ofPeriod, request);
    const isChecked = isRecorded && request.lookBackDays !== undefined;
    const isInMonthFile = period.day !== undefined && files.events.some((file) => !dayOfFile(file));
    return isWanted || isChecked ? [{ period, files: ofPeriod, stored, isInWindow: isWanted, isInMonthFile }] : [];
  };
  const days = sortedDays(
    [...[...files.events, ...files.visits].map(dayOfFile), ...writers.map(({ day }) => day)].flatMap(
      (day) => day ?? [],
    ),
  );
  const isWanted = isInWindow(month, files, request);
  // A month that is stored whole can be updated only as a month, unless it is empty now. A repair keeps the stored grain.
  const canChangeGrain = isWanted && stored.holdings.length === 0 && files.events.some(dayOfFile);
  const byMonth = writers.some(({ day }) => day === undefined)
    ? request.grain === 'month' || !canChangeGrain
    : request.grain === 'month' && isWanted;
  return byMonth
    ? candidate(month, files)
    : days.flatMap((day) => candidate({ ...month, day }, filesOfDay(files, day)));
}

/** The months that should run by day, but have files in no day's folder. */
export function monthsWithoutDays(
  files: ReadonlyMap<string, ByTable<StoredObject>>,
  candidates: readonly Candidate[],
  request: BackfillRequest,
): Period[] {
  const runWhole = new Set(candidates.map(({ period }) => periodLabel(period)));
  return [...files].flatMap(([label, ofMonth]) => {
    const [month, whole] = [parsePeriod(label), filesOfDay(ofMonth, undefined)];
    const isRefused = request.grain === 'day' && whole.events.length > 0 && !runWhole.has(label);
    return isRefused && isInWindow(month, whole, request) ? [month] : [];
  });
}
