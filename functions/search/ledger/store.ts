import type { SearchSettings } from '../../config/search-settings.ts';
import { checkFormat, UnavailableError } from '../../support/errors.ts';
import { type Cluster, RefusedError } from '../cluster.ts';
import { ensureIndex } from '../indices.ts';
import type { Fetched } from '../reads.ts';
import { getDocuments } from '../reads.ts';

// The ledger records what we must know about the indices, which hold only documents. It is one small index, outside
// the pattern that the API searches, so every computer and the cloud see the same entries.

const LEDGER_FORMAT = 1;

type Stored<Entry> = Fetched<Entry & { formatVersion: number }>;

export const ledgerName = ({ indexPrefix }: SearchSettings): string => `${indexPrefix}_ledger`;

/** One request for any number of ids. An id with no entry gives undefined. */
export const readEntries = async <Entry>(cluster: Cluster, ids: string[]): Promise<(Entry | undefined)[]> =>
  (await readStored<Entry>(cluster, ids)).map(({ _source }) => _source);

export const readEntry = async <Entry>(cluster: Cluster, id: string): Promise<Entry | undefined> =>
  (await readEntries<Entry>(cluster, [id]))[0];

/** Merges the fields into the entry, at any depth, in one atomic step. A null overwrites; an undefined does not. */
export async function updateEntry<Entry>(cluster: Cluster, id: string, fields: Partial<Entry>): Promise<void> {
  const index = await ensureLedger(cluster);
  const body = { doc: { ...fields, formatVersion: LEDGER_FORMAT }, doc_as_upsert: true };
  await cluster.send(`write to ${index}`, (client) => client.update({ index, id, body, retry_on_conflict: 50 }));
}

/**
 * Replaces the entry with the result of `change`, unless that is undefined. If someone else changed the entry in the
 * meantime, or the answer was lost, `change` is called again.
 */
export async function changeEntry<Entry extends object>(
  cluster: Cluster,
  id: string,
  change: (current: Entry | undefined) => Promise<Entry | undefined> | Entry | undefined,
): Promise<void> {
  for (;;) {
    const [{ _source, _seq_no, _primary_term } = {}] = await readStored<Entry>(cluster, [id]);
    const next = await change(_source);
    if (!next) return;
    const index = _source ? ledgerName(cluster.settings) : await ensureLedger(cluster);
    const condition = _source ? { if_seq_no: _seq_no, if_primary_term: _primary_term } : { op_type: 'create' as const };
    const body = { ...next, formatVersion: LEDGER_FORMAT };
    try {
      await cluster.send(`write to ${index}`, (client) => client.index({ index, id, body, ...condition }));
      return;
    } catch (error) {
      if (!(error instanceof RefusedError && error.status === 409)) throw error;
    }
  }
}

async function readStored<Entry>(cluster: Cluster, ids: string[]): Promise<Stored<Entry>[]> {
  const index = ledgerName(cluster.settings);
  const docs = await getDocuments<Entry & { formatVersion: number }>(cluster, index, ids);
  for (const { _id, _source, error } of docs) {
    // An entry that cannot be read must not look like a month with no entry.
    if (error && error.type !== 'index_not_found_exception') {
      throw new UnavailableError(
        `Cannot read ${index} (${error.type}: ${error.reason}). Check that it is open and not red.`,
      );
    }
    if (_source) checkFormat(_source, LEDGER_FORMAT, `"${_id}" in ${index}`);
  }
  return docs;
}

async function ensureLedger(cluster: Cluster): Promise<string> {
  const { name } = await ensureIndex(cluster, ledgerName(cluster.settings), {
    // A cluster that balances its zones refuses any other range of replicas.
    settings: { index: { number_of_shards: 1, auto_expand_replicas: '0-all' } },
    mappings: { dynamic: 'false' },
  });
  return name;
}
