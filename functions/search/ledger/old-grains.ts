import type { Grain } from '../../config/period.ts';
import type { Cluster } from '../cluster.ts';
import type { Index } from '../indices.ts';
import { readEntry, updateEntry } from './store.ts';

// Release 1.0 recorded only the grain of each month, in one entry for each index. We read it for months with no entry.

/** By level and month, as in `R 2025-01`. */
type Grains = Readonly<Record<string, Grain>>;

interface IndexEntry {
  readonly grains?: Grains;
  /** Those of the index that this one was copied from. */
  readonly inherited?: Grains;
}

const entryId = ({ uuid }: Index): string => `index-${uuid}`;

export async function readOldGrains(cluster: Cluster, index: Index): Promise<Grains> {
  const entry = await readEntry<IndexEntry>(cluster, entryId(index));
  return { ...entry?.inherited, ...entry?.grains };
}

export async function copyOldGrains(cluster: Cluster, from: Index, to: Index): Promise<void> {
  const inherited = await readOldGrains(cluster, from);
  if (Object.keys(inherited).length > 0) await updateEntry<IndexEntry>(cluster, entryId(to), { inherited });
}
