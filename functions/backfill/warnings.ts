import type { Period } from '../config/period.ts';
import { DAY_MS, periodEnd, periodStart } from '../config/period.ts';
import type { Settings } from '../config/settings.ts';
import { describeDays } from '../lake/coverage.ts';
import type { Partition } from '../lake/partitions.ts';
import { partitionOf } from '../lake/partitions.ts';
import { hasDayDocuments } from '../search/ledger/grain.ts';
import { levelsToReplace, otherLevelWarning } from '../search/ledger/levels.ts';
import { lostDaysWarning } from '../search/ledger/loss.ts';
import type { StoredMonth } from '../search/ledger/stored-month.ts';
import { damageIn, unrecordedDays, writersOf } from '../search/ledger/stored-month.ts';
import type { StoredObject } from '../storage/store.ts';
import type { Candidate } from './candidates.ts';
import type { Notice } from './notice.ts';
import type { BackfillRequest } from './request.ts';
import type { SiteInputs } from './site-inputs.ts';

// What a plan should say about a site, besides its periods.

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
): Notice[] {
  const [newest] = events.toSorted((a, b) => b.modifiedAt - a.modifiedAt);
  if (!newest || request.lookBackDays === undefined) return [];
  const limit = quality.maxSilentDays ?? SILENT_DAYS[partitionOf(newest.key)?.day ? 'day' : 'month'];
  const days = Math.floor((request.startedAt - newest.modifiedAt) / DAY_MS);
  if (days <= limit || days > limit + Math.max(1, request.lookBackDays)) return [];
  return [{ site, message: `No events have arrived for ${days} days; the limit is ${limit}.` }];
}

/** Problems of a month with an entry that the due runs will neither repair nor report. */
export function monthWarnings(stored: StoredMonth, inputs: SiteInputs, due: readonly Period[]): string[] {
  const writers = writersOf(stored);
  const extraDamage = writers.flatMap((part) => {
    const damage = part.isExtraLevel && damageIn(stored, part);
    return damage ? `${damage} Run it again with -t ${part.levels[0]}.` : [];
  });
  if (due.some(({ day }) => day === undefined)) return extraDamage;

  const area = { levels: levelsToReplace(stored, inputs.level, false) };
  const otherLevel =
    writers.length > 0 &&
    otherLevelWarning(
      stored,
      area,
      writers.flatMap(({ levels }) => levels),
    );
  const isExplained = (day: number): boolean =>
    stored.entry?.daysOfOthers.includes(day) || due.some((period) => period.day === day);
  const foreign = writers.length > 0 ? unrecordedDays(stored).filter((day) => !isExplained(day)) : [];
  const foreignDays =
    foreign.length > 0 &&
    `Something else has added documents dated ${describeDays(foreign)}. If the pandas job ran the whole month, it is counted twice: run the month.`;
  return [...extraDamage, lostDaysWarning(stored.entry), otherLevel, foreignDays].flatMap((warning) => warning || []);
}

/** The exporter writes the visits first, so the newest period may be about to get its events. */
export function unfinishedExport(
  { period, files }: Candidate,
  events: readonly StoredObject[],
  request: BackfillRequest,
): string | undefined {
  if (files.events.length > 0 || files.visits.length === 0) return undefined;
  const isLater = ({ key }: StoredObject): boolean => periodStart(partitionOf(key) as Partition) >= periodEnd(period);
  const isOverdue =
    events.some(isLater) || files.visits.every(({ modifiedAt }) => modifiedAt < request.startedAt - DAY_MS);
  return isOverdue ? 'It has visits but no events file: an unfinished export. Export it again.' : undefined;
}

/** A run by month replaces day documents, and no later run can restore them. */
export function replacedDays(site: number, index: string, due: readonly Candidate[]): Notice[] {
  const replaced = due.filter(({ period, stored }) => period.day === undefined && hasDayDocuments(stored)).length;
  const message =
    `${index} holds ${replaced} of these months by day. A run by month replaces those documents; ` +
    'to keep days, add --grain day or set [RUNS] GRAIN = day.';
  return replaced > 0 ? [{ site, message }] : [];
}
