import { TABLES } from '../../lake/columns.ts';
import { allDaysOf, coverageBy, daysLacking, sortedDays } from '../../lake/coverage.ts';
import { unique } from '../../support/lists.ts';
import type { Index } from '../indices.ts';
import type { AreaStamp } from './holdings.ts';
import type { Area, Claim, MonthEntry, Part } from './month-entry.ts';
import { emptyEntry } from './month-entry.ts';
import type { StoredMonth } from './stored-month.ts';
import { agrees, overlap, stampOfArea, unrecordedDays, writersOf } from './stored-month.ts';

// How a run changes its month's entry. Each function is safe to repeat.

/** Before the first write. The finished parts stay, since the run may never write anything. */
export function withClaim(stored: StoredMonth, { uuid }: Index, claim: Claim): MonthEntry {
  const entry = stored.entry ?? emptyEntry(uuid);
  const stamped = (part: Claim): Part => ({ ...part, stamp: stampOfArea(stored, part) });
  const earlier = entry.writing.flatMap((attempt) => {
    if (!agrees(stored, attempt) || !overlap(attempt, claim)) return [attempt];
    // A month run has written nothing so far, and now loses the month. A request that it already sent can change only day 1.
    return attempt.day === undefined && claim.day ? [stamped({ ...attempt, day: 1, coverage: null })] : [];
  });
  const daysOfOthers = writersOf(stored).length > 0 ? entry.daysOfOthers : unrecordedDays(stored);
  return { ...entry, uuid, daysOfOthers, writer: claim.runId, writing: [...earlier, stamped(claim)] };
}

/** After the run has verified the index. */
export function withFinishedRun(entry: MonthEntry, runId: string, stamp: AreaStamp): MonthEntry {
  const claim = entry.writing.findLast((attempt) => attempt.runId === runId);
  const finished = claim ?? entry.parts.find((part) => part.runId === runId);
  if (!finished) return entry;
  const outside = <Recorded extends Area>(list: readonly Recorded[]): Recorded[] =>
    list.filter((other) => !overlap(other, finished));
  const [level, ...replaced] = finished.levels;
  const parts = [...outside(entry.parts), { ...finished, levels: [level] as const, stamp }];
  const earlierLevels = unique([...entry.earlierLevels, ...replaced]);
  const isAccepted = (day: number): boolean => finished.allowShrink && day === (finished.day ?? day);
  const lostDays = lostDaysAfter(entry, parts).filter((day) => !isAccepted(day));
  const wasReduced = entry.wasReduced || finished.allowShrink || lostDays.length > 0;
  return {
    ...entry,
    wasReduced,
    parts,
    writing: outside(entry.writing),
    kept: outside(entry.kept),
    earlierLevels,
    lostDays,
  };
}

/** A run may write from fewer days only if the index has already lost the period, or with `allowShrink`. */
function lostDaysAfter(entry: MonthEntry, parts: readonly Part[]): number[] {
  const now = coverageBy((table) => ({
    days: parts.flatMap(({ coverage }) => (coverage ? allDaysOf(coverage[table]) : [])),
  }));
  const before = entry.parts.flatMap(({ coverage }) => coverage ?? []);
  const stillLost = entry.lostDays.filter((day) => TABLES.some((table) => !now[table].days.includes(day)));
  return sortedDays([...stillLost, ...TABLES.flatMap((table) => daysLacking(before, now, table))]);
}

export function withKeptRun(stored: StoredMonth, { uuid }: Index, claim: Claim, reason: string): MonthEntry {
  const entry = stored.entry ?? emptyEntry(uuid);
  const { levels, day, fingerprint } = claim;
  const kept = { levels, day, fingerprint, reason, stamp: stampOfArea(stored, claim) };
  return { ...entry, kept: [...entry.kept.filter((earlier) => !overlap(earlier, claim)), kept] };
}
