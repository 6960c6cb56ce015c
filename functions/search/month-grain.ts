// A month's documents look exactly like those of its day 1, so the ledger records which of the two an index holds.

import { type Grain, grainOf, monthOf, monthOfDay, periodLabel } from '../config/period.ts';
import { CONVERSION, type Metric } from '../config/rules.ts';
import type { Scope } from '../identifiers/scope.ts';
import { InputError } from '../support/errors.ts';
import { sumOf, unique } from '../support/lists.ts';
import type { Cluster } from './cluster.ts';
import { contentsByPeriod } from './contents.ts';
import type { Index } from './indices.ts';
import { readEntry, updateEntry } from './ledger.ts';
import { type Contents, contentsOf } from './scope.ts';

/** The key is a level and a month, as in `R 2025-01`. */
type Grains = Readonly<Record<string, Grain>>;

interface IndexEntry {
  readonly grains?: Grains;
  /** The grains of the index that this one was copied from. A separate field, so a slow copy cannot undo a run. */
  readonly inherited?: Grains;
}

const SEVERAL_DAYS = 3;

const entryId = ({ uuid }: Index): string => `index-${uuid}`;

async function grainsOf(cluster: Cluster, index: Index): Promise<Grains> {
  const entry = await readEntry<IndexEntry>(cluster, entryId(index));
  return { ...entry?.inherited, ...entry?.grains };
}

/**
 * Records the grain of the scope's month before any document is written, so the record exists even if the run crashes.
 * Refuses a day of a month that is stored whole, since that day would be counted twice.
 */
export async function claimMonth(
  cluster: Cluster,
  index: Index,
  scope: Scope,
  run: { metrics: readonly Metric[]; eventsRead: number },
): Promise<void> {
  const key = `${scope.level} ${periodLabel(monthOf(scope))}`;
  const recorded = (await grainsOf(cluster, index))[key];
  if (recorded === grainOf(scope)) return;
  if (grainOf(scope) === 'day') await refuseIfStoredWhole(cluster, index, scope, { ...run, recorded });
  await updateEntry<IndexEntry>(cluster, entryId(index), { grains: { [key]: grainOf(scope) } });
}

/** Returns the months that the index stores by day. A month run would replace those documents. */
export async function monthsStoredByDay(cluster: Cluster, index: string): Promise<string[]> {
  const days = [...(await contentsByPeriod(cluster, index, 'day', [])).keys()];
  return unique(days.filter((day) => !day.endsWith('-01')).map(monthOfDay));
}

/** Records that a copy of an index stores its months at the same grains as the original. */
export async function copyGrains(cluster: Cluster, from: Index, to: Index): Promise<void> {
  const inherited = await grainsOf(cluster, from);
  if (Object.keys(inherited).length > 0) await updateEntry<IndexEntry>(cluster, entryId(to), { inherited });
}

async function refuseIfStoredWhole(
  cluster: Cluster,
  { name }: Index,
  scope: Scope,
  { metrics, eventsRead, recorded }: { metrics: readonly Metric[]; eventsRead: number; recorded: Grain | undefined },
): Promise<void> {
  const firstDay = await contentsOf(cluster, name, { ...scope, day: 1 }, metrics);
  if (firstDay.documents === 0) return;

  const month = periodLabel(monthOf(scope));
  const storedWhole = new InputError(
    `${name} holds ${month} as a whole month, so a day of it would be counted twice. Run the month: leave out the day. ` +
      'To store days again, rebuild the site by day in an empty shadow.',
  );
  if (recorded === 'month') throw storedWhole;

  // The pandas job wrote these documents and recorded no grain, so we infer it from their totals.
  const actions = ({ totals }: Contents): number =>
    sumOf(metrics, (metric) => (metric.actionType === CONVERSION ? 0 : (totals[metric.name] ?? 0)));
  if (scope.day === 1) {
    if (actions(firstDay) > eventsRead) throw storedWhole;
    return;
  }
  const all = await contentsOf(cluster, name, { ...scope, day: undefined }, metrics);
  const isFarLarger = actions(firstDay) >= Math.max(actions(all) - actions(firstDay), eventsRead * SEVERAL_DAYS);
  if (all.documents === firstDay.documents || isFarLarger) {
    throw new InputError(
      `${name} holds documents dated ${month}-01 that may be the whole month's, and a day of it would be counted twice. ` +
        'Run the month: leave out the day. If they are only the first day, run day 1 before the others.',
    );
  }
}
