import type { Settings } from '../config/settings.ts';
import { clusterFor } from '../search/cluster.ts';
import { RolloutConflictError } from '../search/generations/errors.ts';
import { type Layout, readLayout } from '../search/generations/layout.ts';

export interface PruneResult {
  readonly site: number;
  readonly dryRun: boolean;
  readonly deleted: readonly string[];
}

/** Returns the generations that are not in use. */
export function retiredOf({ generations, live, draft, marked }: Layout): string[] {
  const inUse = [live, draft, marked.shadow, marked.previous];
  return generations.filter((index) => !inUse.includes(index)).map(({ name }) => name);
}

export async function prune(
  { search }: Settings,
  site: number,
  { dryRun = false }: { dryRun?: boolean | undefined } = {},
): Promise<PruneResult> {
  const cluster = clusterFor(search);
  const layout = await readLayout(cluster, site);
  // Until the swap, the new rollback index has no marker.
  if (layout.marked.frozen) {
    throw new RolloutConflictError(`A cutover of site ${site} has not ended. Wait for it or run it again, then prune.`);
  }
  const deleted = retiredOf(layout);
  for (const index of dryRun ? [] : deleted) {
    await cluster.find(`delete ${index}`, (client) => client.indices.delete({ index }));
  }
  return { site, dryRun, deleted };
}
