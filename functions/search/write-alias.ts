import type { SearchSettings } from '../config/search-settings.ts';
import { digestOf } from '../support/digest.ts';
import { SearchError } from '../support/errors.ts';
import type { Cluster } from './cluster.ts';
import type { Index } from './indices.ts';
import { findIndex } from './indices.ts';

// Runs write through an alias that belongs to one index. When that index is deleted, by a person or by a first
// cutover, the alias goes with it. So a late request can neither create an index nor reach the new one.

export const writeAlias = ({ indexPrefix }: SearchSettings, site: number, { uuid }: Index): string =>
  `${indexPrefix}_${site}_write_${digestOf(uuid, 8)}`;

export async function addWriteAlias(cluster: Cluster, site: number, index: Index): Promise<void> {
  const name = writeAlias(cluster.settings, site, index);
  if (await findIndex(cluster, name)) return;
  await cluster.send(`add an alias to ${index.name}`, (client) => client.indices.putAlias({ index: index.name, name }));
}

/** Throws if the name no longer belongs to this index. */
export async function checkSameIndex(cluster: Cluster, { name, uuid }: Index): Promise<void> {
  if ((await findIndex(cluster, name))?.uuid !== uuid) throw indexReplaced(name);
}

export const indexReplaced = (name: string): SearchError =>
  new SearchError(`${name} was deleted or replaced while it was being written, perhaps by a cutover. Run again.`);
