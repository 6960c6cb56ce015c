import type { Period } from '../../config/period.ts';
import { monthOf } from '../../config/period.ts';
import type { Metric } from '../../config/rules.ts';
import { sortedDays } from '../../lake/coverage.ts';
import type { Partition } from '../../lake/partitions.ts';
import { sumOf, unique } from '../../support/lists.ts';
import type { Cluster } from '../cluster.ts';
import type { Contents } from '../scope.ts';
import { describeContents } from '../scope.ts';
import type { AreaStamp, Holding } from './holdings.ts';
import { readHoldings } from './holdings.ts';
import type { Area, MonthEntry, Part } from './month-entry.ts';
import { readMonthEntries } from './month-entry.ts';

// A month of an index: what the ledger says, beside what the index holds.

export interface StoredMonth {
  readonly month: Period;
  readonly entry: MonthEntry | undefined;
  readonly holdings: readonly Holding[];
}

export const unstoredMonth = (period: Period): StoredMonth => ({
  month: monthOf(period),
  entry: undefined,
  holdings: [],
});

/** Every month that has an entry or documents, by its label. It takes three requests, for any number of months. */
export async function readStoredMonths(
  cluster: Cluster,
  index: string,
  site: number,
  metrics: readonly Metric[],
  only?: Period,
): Promise<Map<string, StoredMonth>> {
  // In this order, a run that ends in between looks like a change, and never like a verified month.
  const entries = await readMonthEntries(cluster, index, only);
  return storedMonths(entries, await readHoldings(cluster, index, site, metrics, only));
}

export async function readStoredMonth(
  cluster: Cluster,
  index: string,
  partition: Partition,
  metrics: readonly Metric[],
): Promise<StoredMonth> {
  const [stored] = (await readStoredMonths(cluster, index, partition.site, metrics, partition)).values();
  return stored ?? unstoredMonth(partition);
}

export function storedMonths(
  entries: ReadonlyMap<string, MonthEntry>,
  holdings: ReadonlyMap<string, Holding[]>,
): Map<string, StoredMonth> {
  const stored = (label: string): StoredMonth => {
    const [year = 0, month = 0] = label.split('-').map(Number);
    return { month: { year, month }, entry: entries.get(label), holdings: holdings.get(label) ?? [] };
  };
  return new Map(
    unique([...entries.keys(), ...holdings.keys()])
      .sort()
      .map((label) => [label, stored(label)]),
  );
}

export const holdingsIn = ({ holdings }: Pick<StoredMonth, 'holdings'>, { levels, day }: Area): Holding[] =>
  holdings.filter((held) => (!held.level || levels.includes(held.level)) && held.day === (day ?? held.day));

export function stampOfArea(stored: Pick<StoredMonth, 'holdings'>, area: Area): AreaStamp {
  const held = holdingsIn(stored, area);
  const names = Object.keys(held[0]?.totals ?? {});
  return {
    documents: sumOf(held, ({ documents }) => documents),
    totals: Object.fromEntries(names.map((name) => [name, sumOf(held, ({ totals }) => totals[name])])),
    sequenceSum: sumOf(held, ({ sequenceSum }) => sequenceSum),
  };
}

/** A metric that only one side knows is not compared: the rules may have gained or lost it. */
export const hasSameFigures = (a: Contents, b: Contents): boolean =>
  a.documents === b.documents && Object.entries(a.totals).every(([name, total]) => total === (b.totals[name] ?? total));

export function agrees(stored: Pick<StoredMonth, 'holdings'>, recorded: Area & { stamp: AreaStamp }): boolean {
  const now = stampOfArea(stored, recorded);
  return hasSameFigures(now, recorded.stamp) && now.sequenceSum === recorded.stamp.sequenceSum;
}

export const overlap = (a: Area, b: Area): boolean =>
  b.levels.includes(a.levels[0]) && (a.day === undefined || b.day === undefined || a.day === b.day);

/** The unfinished writes that changed the index. One that wrote nothing has no effect on anything. */
export const halfWritten = (stored: StoredMonth): Part[] =>
  (stored.entry?.writing ?? []).filter((attempt) => !agrees(stored, attempt));

/** The runs whose documents are in the month, or should be. */
export const writersOf = (stored: StoredMonth): Part[] => [...(stored.entry?.parts ?? []), ...halfWritten(stored)];

/** Why the ledger cannot be believed about the area, if that is so. */
export function damageIn(stored: StoredMonth, area: Area): string | undefined {
  const unfinished = halfWritten(stored).find((attempt) => overlap(attempt, area));
  if (unfinished) return `Run ${unfinished.runId} started to write it, and has not finished.`;
  // Documents of an earlier level that came back, for example from a snapshot, count against the current level's part.
  const parts = (stored.entry?.parts ?? []).filter((part) => overlap(part, area));
  const changed = parts
    .map((part) => (part.levels[0] === area.levels[0] ? { ...part, levels: ownedLevels(parts, area) } : part))
    .find((part) => !agrees(stored, part));
  if (!changed) return undefined;
  const now = stampOfArea(stored, changed);
  return hasSameFigures(now, changed.stamp)
    ? `Its documents were written again after run ${changed.runId}, with the same totals.`
    : `The index holds ${describeContents(now)}, but run ${changed.runId} left ${describeContents(changed.stamp)}.`;
}

const ownedLevels = (parts: readonly Part[], { levels: [own, ...earlier] }: Area): Area['levels'] => [
  own,
  ...earlier.filter((level) => !parts.some(({ levels }) => levels[0] === level)),
];

/** The part that accounts for every document of the area, if there is one and the index agrees with it. */
export function verifiedPart(stored: StoredMonth, area: Area): Part | undefined {
  const [part, ...others] = writersOf(stored).filter((writer) => overlap(writer, area));
  const isExact = part && others.length === 0 && part.levels[0] === area.levels[0] && part.day === area.day;
  return isExact && !damageIn(stored, area) ? part : undefined;
}

/** The days that have documents, but no part and no write in progress. */
export function unrecordedDays(stored: StoredMonth): number[] {
  const writers = writersOf(stored);
  return sortedDays(stored.holdings.map(({ day }) => day)).filter(
    (day) => !writers.some((part) => day === (part.day ?? day)),
  );
}
