import type { Settings } from '../config/settings.ts';
import { noteSwap } from '../history/mend-site.ts';
import { clusterFor } from '../search/cluster.ts';
import { RolloutConflictError } from '../search/generations/aliases.ts';
import { hasLostLiveIndex, type Layout, readLayout } from '../search/generations/layout.ts';
import type { Index } from '../search/indices.ts';
import { formatCount } from '../support/wording.ts';
import { compareLayout, shadowOf } from './compare-site.ts';
import { comparedCount, describeMappingDifference, differing } from './comparison/findings.ts';
import type { ComparisonReport, MappingDifference } from './comparison/report.ts';
import { recordCutover } from './entries.ts';
import { CutoverRefusedError } from './errors.ts';
import { monthsFromFewerDays } from './fewer-days.ts';
import { planFormerIndex, type Swap, swap, thaw } from './swap.ts';

export interface CutoverOptions {
  readonly acceptDifferences?: boolean | undefined;
  readonly threshold?: number | undefined;
  readonly dryRun?: boolean | undefined;
  readonly onWait?: Swap['onWait'];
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
  /** The changes of mapping that config.ini asks for. They do not stop a cutover. */
  readonly mappingChanges: readonly MappingDifference[];
}

/** Compares the shadow with the live index and, if there is no objection, makes it live. */
export async function cutover(settings: Settings, site: number, options: CutoverOptions = {}): Promise<CutoverResult> {
  const cluster = clusterFor(settings.search);
  const layout = await readLayout(cluster, site);
  const result = await cutOverOrJoin(settings, layout, options).finally(() => options.dryRun || thaw(cluster, site));
  if (!options.dryRun) await noteSwap(settings, site, options.onWait);
  return result;
}

async function cutOverOrJoin(settings: Settings, layout: Layout, options: CutoverOptions): Promise<CutoverResult> {
  try {
    return await compareAndSwap(settings, layout, options);
  } catch (error) {
    // If another cutover swaps first, any of our requests may fail.
    const now = await readLayout(clusterFor(settings.search), layout.site);
    if (now.live && now.live.uuid === layout.marked.shadow?.uuid) return alreadyDone(now, now.live);
    throw error;
  }
}

async function compareAndSwap(settings: Settings, layout: Layout, options: CutoverOptions): Promise<CutoverResult> {
  const cluster = clusterFor(settings.search);
  const { site, marked } = layout;
  if (!marked.shadow && marked['cut-over']) return alreadyDone(layout, marked['cut-over']);

  const shadow = shadowOf(layout);
  const { threshold, dryRun, acceptDifferences, onWait } = options;
  const plannedPrevious = await planFormerIndex(cluster, layout);
  const { report, liveStamp: stamp } = await compareLayout(settings, layout, { threshold, dryRun });
  const fewerDays = layout.live ? await monthsFromFewerDays(settings, site, layout.live, shadow) : [];
  const accepted = objectionsTo(layout, report, fewerDays);
  if (accepted.length > 0 && !acceptDifferences) {
    throw new CutoverRefusedError(
      `Site ${site} ${dryRun ? 'would not be' : 'was not'} cut over: ${accepted.join('; ')}. See "usage-stats compare -s ${site}", ` +
        'then fix the shadow or add --accept-differences.',
    );
  }
  const mappingChanges = (report.mappingDifferences ?? []).filter(({ expected }) => expected);
  const result = { site, live: shadow.name, accepted, fewerDays, mappingChanges };
  if (dryRun) return { ...result, status: 'dry-run', previous: plannedPrevious };

  // This comes before the swap, so that every override is recorded.
  await recordCutover(cluster, shadow, { at: new Date().toISOString(), accepted, documents: report.documents });
  const now = await readLayout(cluster, site);
  if (now.live?.uuid !== layout.live?.uuid || now.marked.shadow?.uuid !== shadow.uuid) {
    throw new RolloutConflictError(`The indices of site ${site} changed during the comparison. Run again.`);
  }
  // Writes are blocked only during the swap. The stamp reveals any write since the comparison began.
  const previous = await swap(cluster, now, {
    next: shadow,
    stamp,
    onWait,
    markers: (kept) => ({ 'cut-over': shadow, previous: kept }),
  });
  return { ...result, status: 'done', previous: previous?.name ?? null };
}

function alreadyDone({ site, marked }: Layout, live: Index): CutoverResult {
  return {
    site,
    status: 'already-done',
    live: live.name,
    previous: marked.previous?.name ?? null,
    accepted: [],
    fewerDays: [],
    mappingChanges: [],
  };
}

const PERIODS_NAMED = 6;

export function namePeriods(periods: readonly string[]): string {
  const more = periods.length > PERIODS_NAMED ? ` and ${periods.length - PERIODS_NAMED} more` : '';
  return periods.slice(0, PERIODS_NAMED).join(', ') + more;
}

/** Returns the reasons not to cut over. */
function objectionsTo(layout: Layout, report: ComparisonReport, fewerDays: readonly string[]): string[] {
  const { differingShare, threshold, documents, causes, missingPeriods, mappingDifferences = [] } = report;
  const share = `${formatCount(differing(documents))} of ${formatCount(comparedCount(documents))}`;
  const history = hasLostLiveIndex(layout) && layout.marked.previous?.name;
  return [
    Boolean(history) &&
      `the live index was deleted, and the cutover would retire ${history}, which holds its history (a rollback restores that)`,
    differingShare > threshold && `${share} documents differ (${causes.map(({ cause }) => cause).join(', ')})`,
    missingPeriods.length > 0 && `the shadow lacks ${namePeriods(missingPeriods)}`,
    fewerDays.length > 0 &&
      `the shadow counted ${fewerDays.join(', ')} from fewer days than the live index, so readers would lose usage`,
    ...mappingDifferences.map(
      (difference) => !difference.expected && `the mapping of ${describeMappingDifference(difference)}`,
    ),
  ].filter((objection) => objection !== false);
}
