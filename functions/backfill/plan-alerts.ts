// What the planner can see without a run.

import { type Alert, alertOf } from '../alerts/catalogue.ts';
import { DAY_MS, periodEnd, periodStart } from '../config/period.ts';
import type { Settings } from '../config/settings.ts';
import { type Partition, partitionOf } from '../lake/partitions.ts';
import { dayOfFile } from '../lake/rows.ts';
import type { StoredObject } from '../storage/store.ts';
import type { BackfillRequest } from './request.ts';
import type { Candidate, Verdict } from './verdict.ts';

/** An export by day is late after 4 days. An export by month is late 10 days after the month ends. */
const SILENT_DAYS = { day: 4, month: 41 };

/**
 * When the exporter stops, no run fails, and the figures stop growing. So a backfill with a look-back raises an alert,
 * for as many days as it looks back. After that the site counts as retired.
 */
export function silence(
  { quality }: Settings,
  site: number,
  events: readonly StoredObject[],
  request: BackfillRequest,
): Alert[] {
  const [newest] = events.toSorted((a, b) => b.modifiedAt - a.modifiedAt);
  if (!newest || request.lookBackDays === undefined) return [];
  const limit = quality.maxSilentDays ?? SILENT_DAYS[dayOfFile(newest) ? 'day' : 'month'];
  const days = Math.floor((request.startedAt - newest.modifiedAt) / DAY_MS);
  if (days <= limit || days > limit + Math.max(1, request.lookBackDays)) return [];
  return [alertOf('silent', `No events have arrived for ${days} days; the limit is ${limit}.`, { site })];
}

/** The exporter writes the visits first, so the newest period may be about to get its events. */
export function unfinishedExport(
  site: number,
  { period, files }: Candidate,
  events: readonly StoredObject[],
  request: BackfillRequest,
): Alert | undefined {
  const isLater = ({ key }: StoredObject): boolean => periodStart(partitionOf(key) as Partition) >= periodEnd(period);
  const isOverdue = (): boolean =>
    events.some(isLater) || files.visits.every(({ modifiedAt }) => modifiedAt < request.startedAt - DAY_MS);
  const finding = 'It has visits but no events file: an unfinished export.';
  return files.visits.length > 0 && isOverdue() ? alertOf('no-events', finding, { site, period }) : undefined;
}

export function replacedDays(site: number, name: string, due: readonly (Candidate & Verdict)[]): Alert[] {
  const replaced = due.filter(
    ({ period, choice, keepRules }) => !period.day && !keepRules && choice.parts.some(({ day }) => day),
  );
  const finding = `${name} holds ${replaced.length} of these months by day. A run by month replaces those documents.`;
  return replaced.length > 0 && name ? [alertOf('stored-by-day', finding, { site })] : [];
}
