import { isDeepStrictEqual } from 'node:util';
import { monthOfDay } from '../config/period.ts';
import type { Settings } from '../config/settings.ts';
import { clusterFor } from '../search/cluster.ts';
import { contentsByPeriod } from '../search/contents.ts';
import { makeLive } from '../search/generations/aliases.ts';
import { type Layout, readLayout } from '../search/generations/layout.ts';
import type { Index } from '../search/indices.ts';
import { unique } from '../support/lists.ts';
import { periodsOnlyIn } from './comparison/document.ts';
import { RollbackRefusedError } from './errors.ts';
import { thaw } from './freeze.ts';
import { retiredOf } from './prune.ts';

export interface RollbackOptions {
  /** A retired generation, to go further back than the last cutover. */
  readonly to?: string | undefined;
  readonly dryRun?: boolean | undefined;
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
  /** The index that was live. Null once it has been pruned. */
  readonly withdrawn: string | null;
}

/** Makes the rollback index live, and puts the site in shadow mode. */
export async function rollback(
  settings: Settings,
  site: number,
  { to, dryRun }: RollbackOptions = {},
): Promise<RollbackResult> {
  const cluster = clusterFor(settings.search);
  if (!dryRun) await thaw(cluster, site);
  const layout = await readLayout(cluster, site);
  const { marked } = layout;
  const result = async (status: RollbackResult['status'], live: Index, withdrawn?: Index): Promise<RollbackResult> => {
    const gap = withdrawn ? await gapBetween(settings, live, withdrawn) : { onlyAfterCutover: [], changedMonths: [] };
    return { site, status, live: live.name, withdrawn: withdrawn?.name ?? null, ...gap };
  };

  const restored = marked['rolled-back'];
  if (restored && (to ?? restored.name) === restored.name) return result('already-done', restored, marked.withdrawn);

  const withdrawn = marked['cut-over'] ?? restored;
  if (!withdrawn) throw new RollbackRefusedError(`Site ${site} was never cut over, so there is nothing to roll back.`);
  const next = destination(layout, to);
  if (dryRun) return result('dry-run', next, withdrawn);
  await makeLive(cluster, layout, next, { 'rolled-back': next, withdrawn, shadow: marked.shadow ?? withdrawn });
  return result('done', next, withdrawn);
}

function destination(layout: Layout, to: string | undefined): Index {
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
  const remedy = choices.length ? `With --to, name one of ${choices.join(', ')}` : 'Rebuild it in a shadow instead';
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
