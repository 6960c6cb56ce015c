import { parsePeriod } from '../../config/period.ts';
import { unique } from '../../support/lists.ts';
import type { Cluster } from '../cluster.ts';
import type { Index } from '../indices.ts';
import { readHoldings, UNVERIFIED } from './holdings.ts';
import type { MonthEntry, Part } from './month-entry.ts';
import { emptyEntry, monthEntryId, readMonthEntries } from './month-entry.ts';
import { copyOldGrains } from './old-grains.ts';
import { changeEntry } from './store.ts';
import type { StoredMonth } from './stored-month.ts';
import { agrees, halfWritten, stampOfArea, storedMonths, unrecordedDays } from './stored-month.ts';

/**
 * Makes `copy` the holder of the entries of `from`, once `copyDocuments` has filled it. A part stays verified only if
 * `from` agreed with it during the whole copy. Any other part still guards its days, and its period is due.
 */
export async function withCopiedEntries(
  cluster: Cluster,
  site: number,
  from: Index,
  copyDocuments: () => Promise<Index>,
): Promise<Index> {
  const entries = await readMonthEntries(cluster, from.name);
  const copy = await copyDocuments();
  const names = [...entries.values()].flatMap(({ parts }) => parts.flatMap(({ stamp }) => Object.keys(stamp.totals)));
  const metrics = unique(names).map((name) => ({ name }));
  const months = async ({ name }: Index): Promise<Map<string, StoredMonth>> =>
    storedMonths(entries, entries.size > 0 ? await readHoldings(cluster, name, site, metrics) : new Map());
  const [originals, copies] = [await months(from), await months(copy)];

  await forgetEarlierIndex(cluster, copy);
  for (const [label, original] of originals) {
    const copied = copies.get(label) ?? { holdings: [] };
    if (!original.entry) continue;
    const entry = entryOfCopy(original, original.entry, copied, copy);
    // Another copier may have finished first, and a run may have written the month since.
    await changeEntry<MonthEntry>(cluster, monthEntryId(copy.name, original.month), (current) =>
      current?.uuid === copy.uuid ? undefined : entry,
    );
  }
  await copyOldGrains(cluster, from, copy);
  return copy;
}

function entryOfCopy(
  original: StoredMonth,
  { parts, earlierLevels, lostDays, wasReduced }: MonthEntry,
  copy: Pick<StoredMonth, 'holdings'>,
  { uuid }: Index,
): MonthEntry {
  const withSum = (part: Part, sequenceSum: number): Part => ({ ...part, stamp: { ...part.stamp, sequenceSum } });
  return {
    ...emptyEntry(uuid),
    parts: parts.map((part) =>
      withSum(part, agrees(original, part) ? stampOfArea(copy, part).sequenceSum : UNVERIFIED),
    ),
    writing: halfWritten(original).map((attempt) => withSum(attempt, UNVERIFIED)),
    earlierLevels,
    lostDays,
    wasReduced,
    daysOfOthers: unrecordedDays(original),
  };
}

/** A new generation can get the name of a pruned one, and must not inherit its entries. */
export async function forgetEarlierIndex(cluster: Cluster, { name, uuid }: Index): Promise<void> {
  for (const [label, entry] of await readMonthEntries(cluster, name)) {
    if (entry.uuid === uuid) continue;
    await changeEntry<MonthEntry>(cluster, monthEntryId(name, parsePeriod(label)), (current) =>
      current?.uuid === uuid ? undefined : emptyEntry(entry.uuid),
    );
  }
}
