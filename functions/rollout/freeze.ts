// The marker is added before the write block and removed after it, so a block that we set always has a marker.

import type { Cluster } from '../search/cluster.ts';
import { mark, updateAliases } from '../search/generations/aliases.ts';
import { type Layout, markerName, readLayout, type SiteIndex } from '../search/generations/layout.ts';
import { UnavailableError } from '../support/errors.ts';

export const WRITE_BLOCK = 'index.blocks.write';

/** Refuses writes to the live index during `work`. A block that the operator had set stays. */
export async function whileFrozen<Result>(
  cluster: Cluster,
  layout: Layout,
  live: SiteIndex,
  work: () => Promise<Result>,
): Promise<Result> {
  const index = live.name;
  const { frozen } = layout.marked;
  if (frozen && frozen !== live) await thaw(cluster, layout.site);
  const isOurs = live.settings[WRITE_BLOCK] !== 'true' || frozen === live;
  if (isOurs) await updateAliases(cluster, layout.site, [mark(layout, 'frozen', live)]);
  try {
    // Unlike the plain setting, this call waits for the writes in progress.
    const { acknowledged } = await cluster.send<{ acknowledged: boolean }>(`block writes to ${index}`, (client) =>
      client.indices.addBlock({ index, block: 'write' }),
    );
    if (!acknowledged) throw new UnavailableError(`${index} did not confirm its write block in time. Run again.`);
    return await work();
  } finally {
    // If another cutover swapped first, this name is now an alias, and we blocked the new index, which has no marker.
    if (isOurs) await unblock(cluster, index);
  }
}

/** Removes the write block that a cutover has left on the site, if there is one. */
export async function thaw(cluster: Cluster, site: number): Promise<void> {
  const layout = await readLayout(cluster, site);
  const index = layout.marked.frozen?.name;
  if (!index) return;
  await unblock(cluster, index);
  const actions = [{ remove: { index, alias: markerName(layout, 'frozen') } }];
  await cluster.find(`unmark ${index}`, (client) => client.indices.updateAliases({ body: { actions } }));
}

async function unblock(cluster: Cluster, index: string): Promise<void> {
  await cluster.find(`remove the write block of ${index}`, (client) =>
    client.indices.putSettings({ index, body: { [WRITE_BLOCK]: null } }),
  );
}
