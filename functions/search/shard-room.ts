import { SearchError } from '../support/errors.ts';
import { countOf, formatCount } from '../support/wording.ts';
import type { Cluster } from './cluster.ts';
import type { IndexSettings } from './new-index.ts';

export interface ShardRoom {
  /** The open shards of the whole cluster, with replicas that have no node. */
  readonly used: number;
  readonly limit: number;
}

type Health = Record<'active_shards' | 'initializing_shards' | 'unassigned_shards' | 'number_of_data_nodes', number>;
type ClusterSettings = Partial<Record<'transient' | 'persistent' | 'defaults', Record<string, string>>>;

export const FREE_SHARDS =
  'Free shards with "usage-stats shadow prune" (see its --shadow and --rollback-index), or raise cluster.max_shards_per_node.';

export const shardsOf = (settings: IndexSettings): number =>
  Number(settings['index.number_of_shards']) * (1 + Number(settings['index.number_of_replicas']));

/** Returns the settings in force, with flat keys, or undefined if the user may not read them. */
export async function readClusterSettings(cluster: Cluster): Promise<Record<string, string> | undefined> {
  const found = await cluster.ask<ClusterSettings>('read the cluster settings', (client) =>
    client.cluster.getSettings({ include_defaults: true, flat_settings: true }),
  );
  return found && { ...found.defaults, ...found.persistent, ...found.transient };
}

/** Returns undefined if the user may not read the cluster's health and settings. */
export async function readShardRoom(cluster: Cluster): Promise<ShardRoom | undefined> {
  const [health, settings] = await Promise.all([
    cluster.ask<Health>('read the cluster health', (client) =>
      client.cluster.health({ expand_wildcards: ['open', 'hidden'] }),
    ),
    readClusterSettings(cluster),
  ]);
  const perNode = Number(settings?.['cluster.max_shards_per_node']);
  if (!health || !perNode) return undefined;
  const total = Number(settings?.['cluster.routing.allocation.total_shards_limit']);
  return {
    used: health.active_shards + health.initializing_shards + health.unassigned_shards,
    limit: Math.min(perNode * health.number_of_data_nodes, total > 0 ? total : Number.POSITIVE_INFINITY),
  };
}

/** Fails before any work is done, and in a dry run too, if the cluster would refuse an index with these settings. */
export async function checkShardRoom(cluster: Cluster, what: string, settings: IndexSettings): Promise<void> {
  const room = await readShardRoom(cluster);
  if (!room || room.used + shardsOf(settings) <= room.limit) return;
  throw new SearchError(
    `${what} needs ${countOf(shardsOf(settings), 'shard')}, and the cluster uses ${formatCount(room.used)} of its ${formatCount(room.limit)}. ${FREE_SHARDS}`,
  );
}
