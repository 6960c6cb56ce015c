import pMap from 'p-map';
import { DAY_MS, type Grain, monthOf, type Period, periodLabel } from '../config/period.ts';
import type { Settings } from '../config/settings.ts';
import { findMapper } from '../identifiers/find-mapper.ts';
import { TABLES, type Table } from '../lake/columns.ts';
import { listSite, openLake } from '../lake/listing.ts';
import { type ByTable, monthFolder, type Partition, partitionOf } from '../lake/partitions.ts';
import { fingerprintOf } from '../run/fingerprint.ts';
import { pickSource, type SourceRow } from '../sources/source.ts';
import type { StoredObject } from '../storage/store.ts';
import { groupBy, sortedBy } from '../support/lists.ts';
import type { Notice } from './notice.ts';
import { type BackfillRequest, overlapsWindow } from './request.ts';

export interface SitePlan {
  readonly site: number;
  /** In order of time. */
  readonly due: readonly Period[];
  readonly unchanged: number;
  readonly failures: readonly Notice[];
  readonly alerts: readonly Notice[];
}

/** Whether the target already holds what a run with this fingerprint would make. */
export type IsDone = (partition: Partition, fingerprint: string) => Promise<boolean>;

interface PeriodFiles extends Record<Table, StoredObject[]> {
  readonly period: Period;
}

/** An export by day is late after 4 days. An export by month is late 10 days after the month ends. */
const SILENT_DAYS = { day: 4, month: 41 };

/** Finds the site's periods that have data and have changed, from one listing of the lake. */
export async function planSite(
  settings: Settings,
  rows: readonly SourceRow[],
  site: number,
  request: BackfillRequest,
  isDone: IsDone,
): Promise<SitePlan> {
  const files = await listSite(await openLake(settings.lake), site);
  // A look-back also takes an old period that was exported, or exported again, in its days.
  const isRecent = ({ modifiedAt }: StoredObject): boolean =>
    request.lookBackDays !== undefined && modifiedAt >= request.window.start && modifiedAt <= request.startedAt;
  const found = byPeriod(files, request.grain).filter(
    ({ period, events, visits }) =>
      events.length > 0 && (overlapsWindow(period, request) || [...events, ...visits].some(isRecent)),
  );
  const isWholeMonth = ({ period }: PeriodFiles): boolean => request.grain === 'day' && period.day === undefined;
  const failures = found.filter(isWholeMonth).map(({ period }) => ({
    site,
    period: periodLabel(period),
    message: 'It was exported as a whole month, so it cannot be run by day. Run it with the grain month.',
  }));

  const runnable = found.filter((candidate) => !isWholeMonth(candidate));
  const plan = { site, failures, alerts: silence(settings, site, files.events, request) };
  if (request.force || runnable.length === 0) {
    return { ...plan, due: runnable.map(({ period }) => period), unchanged: 0 };
  }

  const fingerprint = await fingerprinter(settings, rows, site);
  const done = await pMap(runnable, (each) => isDone({ ...each.period, site }, fingerprint(each)), { concurrency: 16 });
  const due = runnable.filter((_, at) => !done[at]).map(({ period }) => period);
  return { ...plan, due, unchanged: runnable.length - due.length };
}

/** Returns a function from a period's files to the fingerprint that a run would record. */
export async function fingerprinter(
  { rules, mapFilesPath }: Settings,
  rows: readonly SourceRow[],
  site: number,
): Promise<(files: ByTable<StoredObject>) => string> {
  const source = pickSource(rows, site);
  const { version: mapVersion } = await findMapper(source, mapFilesPath);
  return (files) => fingerprintOf({ files, rules, source, level: source.type, mapVersion });
}

export const failedPlan = (site: number, message: string): SitePlan => ({
  site,
  due: [],
  unchanged: 0,
  failures: [{ site, message }],
  alerts: [],
});

/** The due periods, a list for each site's month. The days of a month share a lease, so they run one after another. */
export function dueByMonth(plans: readonly SitePlan[]): Partition[][] {
  const partitions = plans.flatMap(({ site, due }) => due.map((period) => ({ site, ...period })));
  return groupBy(partitions, monthFolder);
}

function byPeriod(files: ByTable<StoredObject>, grain: Grain): PeriodFiles[] {
  const periods = new Map<string, PeriodFiles>();
  for (const table of TABLES) {
    for (const file of files[table]) {
      const { site: _, ...folder } = partitionOf(file.key) as Partition;
      const period = grain === 'month' ? monthOf(folder) : folder;
      const entry = periods.get(periodLabel(period)) ?? { period, events: [], visits: [] };
      entry[table].push(file);
      periods.set(periodLabel(period), entry);
    }
  }
  return sortedBy(periods.values(), ({ period }) => periodLabel(period));
}

/**
 * When the exporter stops, no run fails, and the figures stop growing. So a backfill with a look-back raises an alert,
 * for as many days as it looks back. After that the site counts as retired.
 */
function silence(
  { quality }: Settings,
  site: number,
  events: readonly StoredObject[],
  request: BackfillRequest,
): Notice[] {
  const [newest] = events.toSorted((a, b) => b.modifiedAt - a.modifiedAt);
  if (!newest || request.lookBackDays === undefined) return [];
  const limit = quality.maxSilentDays ?? SILENT_DAYS[partitionOf(newest.key)?.day ? 'day' : 'month'];
  const days = Math.floor((request.startedAt - newest.modifiedAt) / DAY_MS);
  if (days <= limit || days > limit + Math.max(1, request.lookBackDays)) return [];
  return [{ site, message: `No events have arrived for ${days} days; the limit is ${limit}.` }];
}
