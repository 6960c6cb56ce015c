// Which sites "all" or a range means for an action. The command and the state machine both ask here.

import type { SearchSettings } from '../config/search-settings.ts';
import { chooseSites, type Sites } from '../config/sites.ts';
import { clusterFor } from '../search/cluster.ts';
import { type Layout, listSites, readLayout } from '../search/generations/layout.ts';
import { InputError } from '../support/errors.ts';

const APPLIES_TO = {
  compare: ({ marked }: Layout) => marked.shadow ?? !marked['cut-over'],
  cutover: () => true,
  rollback: ({ marked }: Layout) => marked['cut-over'] ?? marked['rolled-back'] ?? marked.previous ?? marked.frozen,
};

type RolloutAction = keyof typeof APPLIES_TO;

/** Only "all" passes over the sites to which the action does not apply. */
export const indexedSites = (search: SearchSettings, wanted: Sites, action?: RolloutAction): Promise<number[]> =>
  chooseSites(wanted, 'an index', () => allSites(search, wanted === 'all' ? action : undefined));

/** The sites that have an index and, with an action, to which that action applies. */
export async function allSites(search: SearchSettings, action?: RolloutAction): Promise<number[]> {
  const cluster = clusterFor(search);
  const sites = await listSites(cluster);
  if (sites.length === 0) {
    throw new InputError(`${search.url} has no index named ${search.indexPrefix}-<site>. Check [OUTPUT] INDEX_PREFIX.`);
  }
  const wanted: number[] = [];
  for (const site of sites) {
    // A site that cannot be read stays in the list, so its error is reported and the other sites still run.
    if (!action || (await readLayout(cluster, site).then(APPLIES_TO[action], () => true))) wanted.push(site);
  }
  return wanted;
}
