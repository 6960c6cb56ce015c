// Which days differ between Matomo and the lake.

import { type Alert, alertOf } from '../alerts/catalogue.ts';
import { range, sumOf } from '../support/lists.ts';
import { dayAt, daysFrom, shiftDay } from './days.ts';
import type { DayRecord, Manifest } from './manifest.ts';
import type { SiteFiles } from './site-files.ts';
import type { DayTally, EventTally, SiteLog } from './site-log.ts';

export interface Scope {
  readonly firstDay: string;
  readonly lastDay: string;
  readonly now: number;
  readonly force: boolean;
  readonly allowShrink: boolean;
}

export interface Plan {
  readonly tallies: ReadonlyMap<string, DayTally>;
  /** The days to read from Matomo, in order. */
  readonly due: readonly string[];
  readonly expired: readonly string[];
  readonly foreign: readonly string[];
  /** Days of ours that another exporter has written since. */
  readonly doubled: readonly string[];
}

const NO_EVENTS: EventTally = { events: 0, idSum: '0' };
const DAYS_PER_QUERY = 8;
/** So many events are always checked day by day, together with their visits. */
const CHECKED_IN_DETAIL = 100_000;

export const isSameTally = (a: EventTally, b: EventTally): boolean => a.events === b.events && a.idSum === b.idSum;

/** It notes in the manifest what it learns, and saves nothing. */
export async function planSite(log: SiteLog, files: SiteFiles, manifest: Manifest, scope: Scope): Promise<Plan> {
  const { days: records } = manifest;
  const isWhole = (day: string): boolean => files.own.events.has(day) && files.own.visits.has(day);
  noteExpiry(manifest, files);

  const [today, firstEvent] = [dayAt(scope.now), await log.firstDay()];
  const [start = today] = [firstEvent ?? today, ...Object.keys(records), ...files.own.events].sort();
  const days = daysFrom(latest(start, scope.firstDay), earliest(scope.lastDay, today));
  const tallies = await survey(log, days, firstEvent, scope.force ? {} : records);

  const plan = { due: new Set<string>(), expired: [] as string[], foreign: [] as string[], doubled: [] as string[] };
  const withNewEvents: string[] = [];
  for (const day of days) {
    const [record, tally = NO_EVENTS] = [records[day], tallies.get(day)];
    const { events, idSum } = tally;
    const hasOwn = files.own.events.has(day) || files.own.visits.has(day);
    if (files.foreign.events.has(day) || (files.foreign.visits.has(day) && !hasOwn)) {
      records[day] = { events, idSum, state: 'foreign' };
      plan.foreign.push(day);
      if (hasOwn) plan.doubled.push(day);
      continue;
    }
    // A day with no events before Matomo's first event may not be a quiet day: Matomo may have deleted them.
    const isKnown = events > 0 || (day < today && firstEvent !== undefined && day > firstEvent);
    const wasThere = record ? record.state !== 'writing' : day < (manifest.expiredBefore ?? '');
    if (wasThere && !isWhole(day) && !(scope.force && isKnown)) {
      records[day] = { ...record, events, idSum, state: 'due' };
      if (events > 0) plan.expired.push(day);
      continue;
    }
    if (!record && !hasOwn && !isKnown) continue;
    const hasNewEvents = !record || record.state !== undefined || !isSameTally(record, tally);
    if (hasNewEvents && events > 0) withNewEvents.push(day);
    if (hasNewEvents || scope.force || scope.allowShrink || isStale(record, log, tallies)) plan.due.add(day);
  }

  // A hit changes its visit, and so each day that has a copy of the visit. Such a day may be outside the period.
  const settled = (): [string, DayRecord][] =>
    Object.entries(records).filter(([day, { state }]) => !state && !plan.due.has(day) && isWhole(day));
  const newestVisit = settled().reduce((newest, [, record]) => Math.max(newest, record.newestVisit ?? 0), 0);
  for (const day of newestVisit > 0 ? withNewEvents : []) {
    for (const other of await log.daysSharingVisits(day, newestVisit)) {
      const record = records[other];
      if (!record || record.state || !isWhole(other)) continue;
      records[other] = { ...record, state: 'due' };
      if (tallies.has(other)) plan.due.add(other);
    }
  }
  // Runs refuse a half-written month, so it is finished whatever the period is.
  for (const [day, { state }] of Object.entries(records)) if (state === 'writing') plan.due.add(day);
  return { ...plan, tallies, due: [...plan.due].sort() };
}

/** After so many days with no events, a site counts as retired. */
const SILENCE_REPORTED_DAYS = 10;

/**
 * An export writes the empty days of a tracker that has stopped, so the sweep sees new files and no silence.
 * A small site often has quiet days, so only a silence that follows a week with events on every day is reported.
 */
export function silenceAlerts(site: number, { tallies }: Plan, now: number, limit = 4): Alert[] {
  const eventsAt = (daysAgo: number): number | undefined => tallies.get(shiftDay(dayAt(now), -daysAgo))?.events;
  let days = 0;
  while (eventsAt(days) === 0) days += 1;
  if (days <= limit || days > limit + SILENCE_REPORTED_DAYS || !range(7).every((at) => eventsAt(days + at))) return [];
  return [alertOf('silent', `Matomo has had no events for ${days} days; the limit is ${limit}.`, { site })];
}

const latest = (a: string, b: string): string => (a > b ? a : b);
const earliest = (a: string, b: string): string => (a < b ? a : b);

/** The settings ask for other columns, or a visit has changed with no new event on this day. */
const isStale = ({ layout, visitEnds = {} }: DayRecord, log: SiteLog, tallies: Plan['tallies']): boolean =>
  layout !== log.layout || Object.entries(visitEnds).some(([day, sum]) => sum !== (tallies.get(day)?.visits ?? sum));

/** If the oldest days are gone, or the manifest is, then a still older day must not come back with a late hit. */
function noteExpiry(manifest: Manifest, { own, foreign }: SiteFiles): void {
  const [oldest] = [...own.events].sort();
  const [[day, record] = []] = Object.entries(manifest.days).sort(([a], [b]) => (a < b ? -1 : 1));
  const isOldestGone = day && record?.state !== 'writing' && !own.events.has(day) && !foreign.events.has(day);
  if (manifest.isNew) manifest.expiredBefore = oldest;
  else if (isOldestGone) manifest.expiredBefore = latest(day, manifest.expiredBefore ?? '');
}

/**
 * Each day's tally. Most changes are in the newest days, or in the oldest, which Matomo deletes. Those are checked first.
 * If the tally of the whole site then shows that nothing else has changed, the other days keep their recorded tallies.
 */
function survey(
  log: SiteLog,
  days: readonly string[],
  firstEvent: string | undefined,
  records: Readonly<Record<string, DayRecord>>,
): Promise<Map<string, DayTally>> {
  return log.inSnapshot(async () => {
    const tallies = new Map<string, DayTally>(days.map((day) => [day, records[day] ?? NO_EVENTS]));
    const unchecked = days.filter((day) => firstEvent !== undefined && day >= firstEvent);
    for (const day of days.slice(0, days.length - unchecked.length)) tallies.set(day, NO_EVENTS);
    const isWholeSite = Object.keys(records).every((day) => tallies.has(day));
    let [checked, whole]: [number, EventTally?] = [0];
    for (let batch = unchecked.splice(0, 2); batch.length > 0; batch = unchecked.splice(-DAYS_PER_QUERY)) {
      for (const [day, tally] of await log.tallyDays(batch)) {
        tallies.set(day, tally);
        checked += tally.events;
      }
      const areOthersRecorded = unchecked.length > 0 && unchecked.every((day) => records[day]);
      if (checked < CHECKED_IN_DETAIL || !isWholeSite || !areOthersRecorded) continue;
      whole ??= await log.tallyAll();
      if (isSameTally(whole, sumOfTallies([...tallies.values()]))) break;
    }
    return tallies;
  });
}

const sumOfTallies = (tallies: readonly EventTally[]): EventTally => ({
  events: sumOf(tallies, ({ events }) => events),
  idSum: String(tallies.reduce((sum, { idSum }) => sum + BigInt(idSum), 0n)),
});
