import { isDeepStrictEqual } from 'node:util';
import { monthOfDay } from '../config/period.ts';
import type { Settings } from '../config/settings.ts';
import { noteSwap } from '../history/mend-site.ts';
import { type Cluster, clusterFor } from '../search/cluster.ts';
import { hasLostLiveIndex, isClosed, type Layout, readLayout, type SiteIndex } from '../search/generations/layout.ts';
import { contentsByPeriod } from '../search/holdings.ts';
import { type Index, openClosedIndex } from '../search/indices.ts';
import { unique } from '../support/lists.ts';
import { periodsOnlyIn } from './comparison/document.ts';
import { RollbackRefusedError } from './errors.ts';
import { retiredOf } from './prune.ts';
import { planFormerIndex, type Swap, swap, thaw } from './swap.ts';

export interface RollbackOptions {
  /** A retired generation, to go further back than the last cutover. */
  readonly to?: string | undefined;
  readonly dryRun?: boolean | undefined;
  readonly onWait?: Swap['onWait'];
}

/** The periods that readers no longer see. The pandas job should run them again. */
interface Gap {
  /** The months or days that only the withdrawn index has. */
  readonly onlyAfterCutover: readonly string[];
  /** The months that both have, with different figures. */
  readonly changedMonths: readonly string[];
}

export interface RollbackResult extends Gap {
  readonly site: number;
  readonly status: 'done' | 'already-done' | 'dry-run';
  readonly live: string;
  /** The index that was live. Null once it has been pruned or closed. */
  readonly withdrawn: string | null;
}

/** Makes the rollback index live, and puts the site in shadow mode. */
export async function rollback(
  settings: Settings,
  site: number,
  options: RollbackOptions = {},
): Promise<RollbackResult> {
  const { to, dryRun, onWait } = options;
  const cluster = clusterFor(settings.search);
  if (!dryRun) await thaw(cluster, site);
  const layout = await readLayout(cluster, site);
  const { marked, live } = layout;
  const result = async (status: RollbackResult['status'], next: Index, withdrawn?: Index): Promise<RollbackResult> => {
    const gap = withdrawn ? await gapBetween(settings, next, withdrawn) : { onlyAfterCutover: [], changedMonths: [] };
    return { site, status, live: next.name, withdrawn: withdrawn?.name ?? null, ...gap };
  };

  const restored = marked['rolled-back'];
  if (restored && (to ?? restored.name) === restored.name) {
    return result(
      'already-done',
      restored,
      marked.withdrawn && !isClosed(marked.withdrawn) ? marked.withdrawn : undefined,
    );
  }
  if (!marked['cut-over'] && !restored && !hasLostLiveIndex(layout)) {
    throw new RollbackRefusedError(`Site ${site} was never cut over, so there is nothing to roll back.`);
  }
  const next = destination(layout, to);
  await planFormerIndex(cluster, layout);
  for (const index of [next, live]) if (index && isClosed(index)) await open(cluster, index, dryRun);
  if (dryRun) return result('dry-run', next, live);

  // An index that a writer created in place of a deleted one holds only recent periods, so it is no use as a shadow.
  const shadow = marked.shadow ?? marked['cut-over'] ?? restored;
  const markers: Swap['markers'] = (withdrawn) => ({ 'rolled-back': next, withdrawn, shadow });
  const withdrawn = await swap(cluster, layout, { next, markers, onWait }).finally(() => thaw(cluster, site));
  await noteSwap(settings, site, onWait);
  return result('done', next, withdrawn);
}

async function open(cluster: Cluster, { name: index }: Index, dryRun: boolean | undefined): Promise<void> {
  if (dryRun) {
    throw new RollbackRefusedError(
      `${index} is closed, so a dry run cannot read it. Open it, or leave out --dry-run: the rollback opens it.`,
    );
  }
  await openClosedIndex(cluster, index);
}

function destination(layout: Layout, to: string | undefined): SiteIndex {
  const { site, marked, generations } = layout;
  const retired = retiredOf(layout);
  const found =
    to === undefined || to === marked.previous?.name
      ? marked.previous
      : generations.find(({ name }) => name === to && retired.includes(name));
  if (found) return found;
  const choices = [marked.previous?.name ?? [], retired].flat();
  const cause = to
    ? `${to} is not an earlier generation of site ${site}`
    : `Site ${site} has no index from before its cutover`;
  const otherwise = marked.shadow
    ? `Its shadow is ${marked.shadow.name}: compare it, and cut over`
    : 'Rebuild it in a shadow instead';
  const remedy = choices.length ? `With --index, name one of ${choices.join(', ')}` : otherwise;
  throw new RollbackRefusedError(`${cause}. ${remedy}.`);
}

async function gapBetween({ search, rules }: Settings, live: Index, withdrawn: Index): Promise<Gap> {
  const cluster = clusterFor(search);
  const before = await contentsByPeriod(cluster, live.name, 'day', rules.metrics);
  const after = await contentsByPeriod(cluster, withdrawn.name, 'day', rules.metrics);
  const changed = [...before.keys()].filter(
    (day) => after.has(day) && !isDeepStrictEqual(before.get(day), after.get(day)),
  );
  return {
    onlyAfterCutover: periodsOnlyIn(after.keys(), before.keys()),
    changedMonths: unique(changed.map(monthOfDay)),
  };
}
