import { isDeepStrictEqual } from 'node:util';
import type { Cluster } from '../search/cluster.ts';
import { type Stamp, stampOf } from '../search/contents.ts';
import type { SiteIndex } from '../search/generations/layout.ts';
import { findIndex, type Index, ignoreExisting } from '../search/indices.ts';
import { SearchError } from '../support/errors.ts';
import { WRITE_BLOCK } from './freeze.ts';

/** A clone inherits every setting except these. */
const REPLICA_SETTINGS = ['index.number_of_replicas', 'index.auto_expand_replicas'];

/**
 * Clones a frozen index, and checks that the clone has the same stamp.
 * A clone links the index's files, so it is quick at any size. It needs only the primaries, so yellow health is enough.
 */
export async function backUp(cluster: Cluster, live: SiteIndex, target: string, stamp: Stamp): Promise<Index> {
  const replicas = Object.fromEntries(REPLICA_SETTINGS.map((name) => [name, live.settings[name]]));
  const body = { settings: { ...replicas, [WRITE_BLOCK]: false } };
  await cluster
    .send(`clone ${live.name}`, (client) => client.indices.clone({ index: live.name, target, body }))
    .catch(ignoreExisting);
  const backup = await findIndex(cluster, target);
  if (!backup || !isDeepStrictEqual(await stampOf(cluster, target), stamp)) {
    throw new SearchError(`${target} is not an exact copy of ${live.name}, so nothing was swapped. Run again.`);
  }

  return backup;
}
