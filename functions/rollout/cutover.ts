import { isDeepStrictEqual } from 'node:util';
import type { Settings } from '../config/settings.ts';
import { type Cluster, clusterFor } from '../search/cluster.ts';
import { type Stamp, stampOf } from '../search/contents.ts';
import { makeLive } from '../search/generations/aliases.ts';
import { RolloutConflictError } from '../search/generations/errors.ts';
import { type Layout, matchesPattern, nextGeneration, readLayout } from '../search/generations/layout.ts';
import type { Index } from '../search/indices.ts';
import { withCopiedEntries } from '../search/ledger/copy-entries.ts';
import { formatCount } from '../support/wording.ts';
import { backUp } from './backup.ts';
import { compareLayout, shadowOf } from './compare-site.ts';
import { comparedCount, differing } from './comparison/findings.ts';
import type { ComparisonReport } from './comparison/report.ts';
import { CutoverRefusedError } from './errors.ts';
import { monthsFromFewerDays } from './fewer-days.ts';
import { thaw, whileFrozen } from './freeze.ts';
import { recordCutover } from './ledger-entries.ts';

export interface CutoverOptions {
  readonly acceptDifferences?: boolean | undefined;
  readonly threshold?: number | undefined;
  readonly dryRun?: boolean | undefined;
}

export interface CutoverResult {
  readonly site: number;
  readonly status: 'done' | 'already-done' | 'dry-run';
  readonly live: string;
  /** The rollback index. Null if the site had no live index. */
  readonly previous: string | null;
  /** The objections that `acceptDifferences` overrode in this call. */
  readonly accepted: readonly string[];
  /** The months that the shadow counted from fewer days, usually because raw data has expired. */
  readonly fewerDays: readonly string[];
}

const PERIODS_NAMED = 6;

/** Compares the shadow with the live index and, if there is no objection, makes it live. */
export async function cutover(settings: Settings, site: number, options: CutoverOptions = {}): Promise<CutoverResult> {
  const cluster = clusterFor(settings.search);
  const layout = await readLayout(cluster, site);
  try {
    return await compareAndSwap(settings, layout, options);
  } catch (error) {
    // If another cutover swaps first, any of our requests may fail.
    const now = await readLayout(cluster, site);
    if (now.live && now.live.uuid === layout.marked.shadow?.uuid) return alreadyDone(now, now.live);
    throw error;
  } finally {
    if (!options.dryRun) await thaw(cluster, site);
  }
}

async function compareAndSwap(settings: Settings, layout: Layout, options: CutoverOptions): Promise<CutoverResult> {
  const cluster = clusterFor(settings.search);
  const { site, marked } = layout;
  if (!marked.shadow && marked['cut-over']) return alreadyDone(layout, marked['cut-over']);

  const shadow = shadowOf(layout);
  const { threshold, dryRun, acceptDifferences } = options;
  const { report, liveStamp } = await compareLayout(settings, layout, { threshold, dryRun });
  const fewerDays = layout.live ? await monthsFromFewerDays(settings, site, layout.live, shadow) : [];
  const accepted = objectionsTo(report);
  if (fewerDays.length > 0)
    accepted.push(
      `the shadow counted ${fewerDays.join(', ')} from fewer days than the live index, so readers would lose usage`,
    );
  if (accepted.length > 0 && !acceptDifferences) {
    throw new CutoverRefusedError(
      `Site ${site} ${dryRun ? 'would not be' : 'was not'} cut over: ${accepted.join('; ')}. See "usage-stats compare -s ${site}", ` +
        'then fix the shadow or add --accept-differences.',
    );
  }
  const result = { site, live: shadow.name, accepted, fewerDays };
  if (dryRun) return { ...result, status: 'dry-run', previous: rollbackIndexOf(cluster, layout) };

  // This comes before the swap, so that every override is recorded.
  await recordCutover(cluster, shadow, { at: new Date().toISOString(), accepted, documents: report.documents });
  const previous = await swap(cluster, layout, liveStamp);
  return { ...result, status: 'done', previous: previous?.name ?? null };
}

/** Writes are blocked only during this step. The stamp reveals any write since the comparison began. */
async function swap(cluster: Cluster, compared: Layout, stamp: Stamp | undefined): Promise<Index | undefined> {
  const layout = await readLayout(cluster, compared.site);
  const { live, site } = layout;
  const shadow = shadowOf(compared);
  if (live?.uuid !== compared.live?.uuid || layout.marked.shadow?.uuid !== shadow.uuid) {
    throw new RolloutConflictError(`The indices of site ${site} changed during the comparison. Run again.`);
  }
  const swapKeeping = async (previous: Index | undefined): Promise<Index | undefined> => {
    await makeLive(cluster, layout, shadow, { 'cut-over': shadow, previous });
    return previous;
  };
  if (!live || !stamp) return swapKeeping(undefined);

  return whileFrozen(cluster, layout, live, async () => {
    if (!isDeepStrictEqual(await stampOf(cluster, live.name), stamp)) {
      throw new RolloutConflictError(
        `${live.name} was written to during the comparison, so site ${site} was not cut over. ` +
          'Stop the pandas job or wait until it ends, then run again.',
      );
    }
    const willBeDeleted = matchesPattern(cluster.settings, live);
    const clone = (): Promise<Index> => backUp(cluster, live, nextGeneration(layout, 'backup'), stamp);
    return swapKeeping(willBeDeleted ? await withCopiedEntries(cluster, site, live, clone) : live);
  });
}

function rollbackIndexOf({ settings }: Cluster, layout: Layout): string | null {
  if (!layout.live) return null;
  return matchesPattern(settings, layout.live) ? nextGeneration(layout, 'backup') : layout.live.name;
}

function objectionsTo({ passed, documents, causes, missingPeriods }: ComparisonReport): string[] {
  const share = `${formatCount(differing(documents))} of ${formatCount(comparedCount(documents))}`;
  const more = missingPeriods.length > PERIODS_NAMED ? ` and ${missingPeriods.length - PERIODS_NAMED} more` : '';
  return [
    ...(passed ? [] : [`${share} documents differ (${causes.map(({ cause }) => cause).join(', ')})`]),
    ...(missingPeriods.length ? [`the shadow lacks ${missingPeriods.slice(0, PERIODS_NAMED).join(', ')}${more}`] : []),
  ];
}

function alreadyDone({ site, marked }: Layout, live: Index): CutoverResult {
  return {
    site,
    status: 'already-done',
    live: live.name,
    previous: marked.previous?.name ?? null,
    accepted: [],
    fewerDays: [],
  };
}
