// The ledger holds facts about the sites' indices, because those indices may contain only usage documents.
// It is one small index, outside the pattern that the API searches.

import type { SearchSettings } from '../config/search-settings.ts';
import { checkFormat } from '../support/errors.ts';
import type { Cluster } from './cluster.ts';
import { ensureIndex } from './indices.ts';

const LEDGER_FORMAT = 1;

const ledgerName = ({ indexPrefix }: SearchSettings): string => `${indexPrefix}_ledger`;

export async function readEntry<Entry>(cluster: Cluster, id: string): Promise<Entry | undefined> {
  const index = ledgerName(cluster.settings);
  const found = await cluster.find<{ _source: Entry & { formatVersion: number } }>(`read ${index}`, (client) =>
    client.get({ index, id }),
  );
  return found && checkFormat(found._source, LEDGER_FORMAT, `"${id}" in ${index}`);
}

/** Merges the fields into the entry, at any depth, in one atomic step. A null overwrites; an undefined does not. */
export async function updateEntry<Entry>(cluster: Cluster, id: string, fields: Partial<Entry>): Promise<void> {
  const { name: index } = await ensureIndex(cluster, ledgerName(cluster.settings), {
    settings: { index: { number_of_shards: 1, auto_expand_replicas: '0-1' } },
    mappings: { dynamic: 'false' },
  });
  const body = { doc: { ...fields, formatVersion: LEDGER_FORMAT }, doc_as_upsert: true };
  await cluster.send(`write to ${index}`, (client) => client.update({ index, id, body, retry_on_conflict: 50 }));
}
