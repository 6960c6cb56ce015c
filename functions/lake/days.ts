import type { FileMetaData } from 'hyparquet';
import { DAY_MS, daysInMonth, monthOf, periodStart } from '../config/period.ts';
import type { StoredObject } from '../storage/store.ts';
import { range, unique } from '../support/lists.ts';
import type { Table } from './columns.ts';
import { chunksOf, holdsOnlyNulls } from './footer-parts.ts';
import { partitionOf } from './partitions.ts';
import { toTime } from './values.ts';

/** In a compacted file's key-value metadata: the days of its source files, with commas between them. */
export const DAYS_KEY = 'usage_stats_days';

const TIME_COLUMNS: Readonly<Record<Table, readonly string[]>> = {
  visits: ['visit_first_action_time', 'visit_last_action_time'],
  events: ['server_time'],
};

/** The days that any of the files covers, in order. */
export const daysOf = (files: readonly { readonly days: readonly number[] }[]): number[] =>
  unique(files.flatMap(({ days }) => days)).sort((a, b) => a - b);

/** The days of its month that a file covers, in order, from the best evidence that its key and its footer have. */
export function daysOfFile({ key, modifiedAt }: StoredObject, footer: FileMetaData, table: Table): number[] {
  const partition = partitionOf(key);
  if (!partition || footer.num_rows === 0n) return [];
  if (partition.day !== undefined) return [partition.day];
  const recorded = footer.key_value_metadata?.find((entry) => entry.key === DAYS_KEY)?.value;
  if (recorded) return recorded.split(',').map(Number);

  const start = periodStart(monthOf(partition)).getTime();
  const dayAt = (time: number): number =>
    Math.min(daysInMonth(partition), Math.max(1, Math.floor((time - start) / DAY_MS) + 1));
  const first = dayAt(timeBound(footer, table, 'min') ?? start);
  // The exporter writes a day after it has ended.
  const last = Math.max(first, dayAt(timeBound(footer, table, 'max') ?? modifiedAt - DAY_MS));
  return range(last - first + 1).map((at) => first + at);
}

/** The earliest or latest time in the file. Undefined unless the statistics of every row group show it. */
function timeBound(footer: FileMetaData, table: Table, end: 'min' | 'max'): number | undefined {
  const times = TIME_COLUMNS[table]
    .flatMap((name) => chunksOf(footer, name))
    .filter((chunk) => !holdsOnlyNulls(chunk))
    // Parquet defines no order for INT96, so its statistics mean nothing.
    .map(({ type, statistics }) => (type === 'INT96' ? null : (statistics?.[`${end}_value`] ?? statistics?.[end])))
    // Writers may shorten the statistics of text, so only the date is used.
    .map(
      (time) => toTime(typeof time === 'string' ? time.slice(0, 'YYYY-MM-DD'.length) : time)?.getTime() ?? Number.NaN,
    );
  const bound = Math[end](...times);
  return Number.isFinite(bound) ? bound : undefined;
}

/** Otherwise the days are a range, and may include days with no rows. */
export const hasExactDays = ({ key }: StoredObject, footer: FileMetaData): boolean =>
  partitionOf(key)?.day !== undefined || (footer.key_value_metadata ?? []).some((entry) => entry.key === DAYS_KEY);
