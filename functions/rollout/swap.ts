import { isDeepStrictEqual } from 'node:util';
import pRetry from 'p-retry';
import type { Cluster } from '../search/cluster.ts';
import {
  isSnapshotConflict,
  makeLive,
  mark,
  RolloutConflictError,
  updateAliases,
} from '../search/generations/aliases.ts';
import {
  type Layout,
  type Marker,
  markerName,
  matchesPattern,
  nextGeneration,
  readLayout,
  type SiteIndex,
} from '../search/generations/layout.ts';
import { type Stamp, stampOf } from '../search/holdings.ts';
import { findIndex, type Index, writeAlias } from '../search/indices.ts';
import { withCopiedEntries } from '../search/ledger.ts';
import { makeIndex, whyUnassigned } from '../search/new-index.ts';
import { checkShardRoom } from '../search/shard-room.ts';
import { SearchError, UnavailableError } from '../support/errors.ts';

export interface Swap {
  readonly next: Index;
  /** `former` holds the documents that were live: it is that index itself, or its clone. */
  markers(former: Index | undefined): Partial<Record<Marker, Index | undefined>>;
  /** If it is given, the live index must still have this stamp. */
  readonly stamp?: Stamp | undefined;
  readonly onWait?: ((message: string) => void) | undefined;
}

/** A Lambda has time for this after a comparison, and its state machine then tries again. */
const SNAPSHOT_WAIT = { minTimeout: 1000, maxTimeout: 30_000, maxRetryTime: 300_000, retries: 100 };

/** Returns the name that the live index's documents will have after a swap. Fails if a clone would not fit. */
export async function planFormerIndex(cluster: Cluster, layout: Layout): Promise<string | null> {
  const { live, site } = layout;
  if (!live || !matchesPattern(cluster.settings, live)) return live?.name ?? null;
  await checkShardRoom(cluster, `The copy of the live index of site ${site}`, live.settings);
  return nextGeneration(layout, 'backup');
}

/** Makes `next` live, and returns the index that keeps what was live. The caller must `thaw` the site afterwards. */
export async function swap(cluster: Cluster, layout: Layout, plan: Swap): Promise<Index | undefined> {
  const { live } = layout;
  const swapKeeping = async (former: Index | undefined): Promise<Index | undefined> => {
    await makeLive(cluster, layout, plan.next, plan.markers(former));
    return former;
  };
  if (!live) return swapKeeping(undefined);
  const frozen = (work: (stamp: Stamp) => Promise<Index | undefined>): Promise<Index | undefined> =>
    whileFrozen(cluster, layout, live, async () => work(await checkedStamp(cluster, layout.site, live, plan.stamp)));
  if (!matchesPattern(cluster.settings, live)) return plan.stamp ? frozen(() => swapKeeping(live)) : swapKeeping(live);

  // An alias is about to take the index's name, so the swap deletes the index.
  const target = nextGeneration(layout, 'backup');
  const cloneAndSwap = async (stamp: Stamp): Promise<Index | undefined> =>
    swapKeeping(await withCopiedEntries(cluster, layout.site, live, () => backUp(cluster, live, target, stamp)));
  try {
    return await afterSnapshot(live, () => frozen(cloneAndSwap), plan.onWait);
  } catch (error) {
    await discardBackup(cluster, layout.site, live, target);
    throw error;
  }
}

async function checkedStamp(
  cluster: Cluster,
  site: number,
  live: SiteIndex,
  expected: Stamp | undefined,
): Promise<Stamp> {
  const stamp = await stampOf(cluster, live.name);
  if (!expected || isDeepStrictEqual(stamp, expected)) return stamp;
  throw new RolloutConflictError(
    `${live.name} was written to during the comparison, so site ${site} was not cut over. ` +
      'Stop the pandas job or wait until it ends, then run again.',
  );
}

/** Amazon's service takes a snapshot every hour. Writes are not blocked between the attempts. */
function afterSnapshot<Result>(
  { name }: Index,
  attempt: () => Promise<Result>,
  onWait: Swap['onWait'],
): Promise<Result> {
  const shouldRetry = ({ error }: { error: Error }): boolean => {
    if (isSnapshotConflict(error)) onWait?.(`Waiting for a snapshot of ${name} to end…`);
    return isSnapshotConflict(error);
  };
  return pRetry(attempt, { ...SNAPSHOT_WAIT, shouldRetry }).catch((error: unknown) => {
    if (!isSnapshotConflict(error)) throw error;
    throw new UnavailableError(
      `A snapshot of ${name} is still in progress, so nothing was swapped. Run again when it ends.`,
    );
  });
}

/** A clone inherits every setting except these. */
const REPLICA_SETTINGS = ['index.number_of_replicas', 'index.auto_expand_replicas'];

/** Writes are blocked meanwhile, so after this time we ask whether the clone can start at all. */
const START_TIMEOUT = '3s';

/**
 * Clones a frozen index, and checks that the clone has the same stamp.
 * A clone links the index's files, so it is quick at any size. It needs only the primaries, so yellow health is enough.
 */
async function backUp(cluster: Cluster, live: SiteIndex, target: string, stamp: Stamp): Promise<Index> {
  const replicas = Object.fromEntries(REPLICA_SETTINGS.map((name) => [name, live.settings[name]]));
  const hasStarted = await makeIndex({ ...replicas, [WRITE_BLOCK]: false }, (settings) =>
    cluster.send(`clone ${live.name}`, (client) =>
      client.indices.clone({ index: live.name, target, timeout: START_TIMEOUT, body: { settings } }),
    ),
  );
  const reason = hasStarted
    ? undefined
    : await whyUnassigned(cluster, target, Number(live.settings['index.number_of_shards']));
  if (reason) {
    throw new SearchError(
      `No node can take ${target}, the copy of ${live.name}, so nothing was swapped: ${reason}. Fix that, then run again.`,
    );
  }
  const backup = await findIndex(cluster, target);
  if (!backup || !isDeepStrictEqual(await stampOf(cluster, target), stamp)) {
    throw new SearchError(`${target} is not an exact copy of ${live.name}, so nothing was swapped. Run again.`);
  }
  return backup;
}

/**
 * Deletes the clone after a failed swap, if it can. The same atomic call adds the original's write alias, so it fails if a swap has
 * deleted the original after all, and the clone is the only copy.
 */
async function discardBackup(cluster: Cluster, site: number, live: Index, target: string): Promise<void> {
  const actions = [
    { remove_index: { index: target } },
    { add: { index: live.name, alias: writeAlias(cluster.settings, site, live) } },
  ];
  // The swap's own error is the one to report. A clone that stays is listed as retired.
  await updateAliases(cluster, site, actions).catch(() => undefined);
}

// The marker is added before the write block and removed after it, so a block that we set always has a marker.

const WRITE_BLOCK = 'index.blocks.write';

/** Refuses writes to the live index during `work`. A block that the operator had set stays. */
async function whileFrozen<Result>(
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
