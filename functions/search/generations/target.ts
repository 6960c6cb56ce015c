import type { Rules } from '../../config/rules.ts';
import type { Target } from '../../config/search-settings.ts';
import type { Cluster } from '../cluster.ts';
import { ensureIndex, type Index, liveName, siteIndexDefinition } from '../indices.ts';
import { modeOf, readLayout } from './layout.ts';
import { newShadow } from './shadow.ts';

/** A run with no target writes here: live after a cutover, shadow after a rollback, and otherwise as configured. */
export const siteMode = async (cluster: Cluster, site: number): Promise<Target> =>
  modeOf(await readLayout(cluster, site), cluster.settings);

/** Returns the index that a run with this target would write to, if it exists. */
export async function findTarget(
  cluster: Cluster,
  site: number,
  target: Target | undefined,
): Promise<Index | undefined> {
  const layout = await readLayout(cluster, site);
  const index = (target ?? modeOf(layout, cluster.settings)) === 'live' ? layout.live : layout.marked.shadow;
  return index && plain(index);
}

/** Like `findTarget`, but creates the index if it is missing. A new shadow is first seeded from the live index. */
export async function openTarget(
  cluster: Cluster,
  site: number,
  target: Target | undefined,
  rules: Rules,
): Promise<Index> {
  const { settings } = cluster;
  const layout = await readLayout(cluster, site);
  if ((target ?? modeOf(layout, settings)) === 'shadow') {
    return plain(layout.marked.shadow ?? (await newShadow(cluster, layout, layout.live, rules)));
  }
  return plain(
    layout.live ?? (await ensureIndex(cluster, liveName(settings, site), siteIndexDefinition(settings, rules))),
  );
}

/** Leaves out the mappings, which are too large for a run's state. */
const plain = ({ name, uuid }: Index): Index => ({ name, uuid });
