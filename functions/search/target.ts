import type { Rules } from '../config/rules.ts';
import type { Target } from '../config/search-settings.ts';
import type { Cluster } from './cluster.ts';
import { ensureIndex, findIndex, type Index, liveName, siteIndexDefinition } from './indices.ts';

/** The index that a run with this target would write to, if it exists. */
export function findTarget(cluster: Cluster, site: number, _target: Target | undefined): Promise<Index | undefined> {
  return findIndex(cluster, liveName(cluster.settings, site));
}

/** As `findTarget`, but creates the index if it is missing. */
export function openTarget(cluster: Cluster, site: number, _target: Target | undefined, rules: Rules): Promise<Index> {
  return ensureIndex(cluster, liveName(cluster.settings, site), siteIndexDefinition(cluster.settings, rules));
}
