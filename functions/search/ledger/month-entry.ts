import type { Level } from '../../config/level.ts';
import type { Period } from '../../config/period.ts';
import { monthOf, periodLabel, periodsBetween, YEARS } from '../../config/period.ts';
import type { Coverage } from '../../lake/coverage.ts';
import type { Cluster } from '../cluster.ts';
import type { AreaStamp } from './holdings.ts';
import { readEntries } from './store.ts';

// The ledger's entry for one index and month. It is believed only while the index agrees with it.

export interface MonthEntry {
  /** Entries are found by the index's name, so they outlive an index that is deleted or restored. This tells which it was. */
  readonly uuid: string;
  /** What finished runs wrote: usually one part for the month, or one for each day. */
  readonly parts: readonly Part[];
  /** Writes in progress, or interrupted. Their stamps show the index as it was before them. */
  readonly writing: readonly Part[];
  /** The last run that started to write. Any other run must stop. */
  readonly writer: string | null;
  /** Runs that left the month as it was, so that they are not started again and again. */
  readonly kept: readonly KeptRun[];
  /** Levels whose documents a run has replaced, because they were an earlier label for the same usage. */
  readonly earlierLevels: readonly Level[];
  /** Days that were counted once, and that now neither the index nor the lake has. */
  readonly lostDays: readonly number[];
  /** A run once replaced the month with less. A restored snapshot may then hold more than the parts know of. */
  readonly wasReduced: boolean;
  /** The days that already had documents of another writer when the first run came. */
  readonly daysOfOthers: readonly number[];
}

/** The documents that a run replaces within its month. Documents with no level are old, and belong to every area. */
export interface Area {
  /** The run's own level first, then the levels that it replaces. */
  readonly levels: readonly [Level, ...Level[]];
  /** Absent for the whole month. */
  readonly day?: number | undefined;
}

/** What a run is about to write. */
export interface Claim extends Area {
  readonly runId: string;
  readonly fingerprint: string;
  /** The fingerprint without the files. Null if it is unknown. */
  readonly rulesFingerprint: string | null;
  /** Null if it is unknown. */
  readonly coverage: Coverage | null;
  /** How many days of traffic the run had, if that is known. */
  readonly days?: number | undefined;
  /** `-t` named a level other than the source's type, so runs of other levels leave these documents alone. */
  readonly isExtraLevel: boolean;
  readonly allowShrink: boolean;
}

export interface Part extends Claim {
  readonly stamp: AreaStamp;
}

interface KeptRun extends Area {
  readonly fingerprint: string;
  readonly reason: string;
  readonly stamp: AreaStamp;
}

export const emptyEntry = (uuid: string): MonthEntry => ({
  uuid,
  parts: [],
  writing: [],
  writer: null,
  kept: [],
  earlierLevels: [],
  lostDays: [],
  wasReduced: false,
  daysOfOthers: [],
});

export const monthEntryId = (index: string, month: Period): string => `month-${index}-${periodLabel(monthOf(month))}`;

/** By month, as in `2025-01`. It asks for every possible month by id, because a search could miss a recent write. */
export async function readMonthEntries(
  cluster: Cluster,
  index: string,
  only?: Period,
): Promise<Map<string, MonthEntry>> {
  const months = only
    ? [monthOf(only)]
    : periodsBetween({ year: YEARS.first, month: 1 }, { year: YEARS.last, month: 12 });
  const ids = months.map((month) => monthEntryId(index, month));
  const entries = await readEntries<MonthEntry>(cluster, ids);
  return new Map(months.flatMap((month, at) => (entries[at] ? [[periodLabel(month), entries[at]]] : [])));
}
