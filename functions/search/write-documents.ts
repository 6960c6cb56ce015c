import type { DocumentLine } from '../identifiers/documents/index.ts';
import { type BulkOptions, type BulkStats, sendBulk } from './bulk.ts';
import type { Cluster } from './cluster.ts';

export interface WriteStats extends BulkStats {
  written: number;
  unchanged: number;
}

const READ_BACK_AT_ONCE = 5000;

export const noWrites = (): WriteStats => ({ written: 0, unchanged: 0, requests: 0, bytes: 0, retries: 0 });

export const addWrites = (a: WriteStats, b: WriteStats): WriteStats => ({
  written: a.written + b.written,
  unchanged: a.unchanged + b.unchanged,
  requests: a.requests + b.requests,
  bytes: a.bytes + b.bytes,
  retries: a.retries + b.retries,
});

/** A document's two lines in a bulk request. */
export const indexAction = ({ id, json }: DocumentLine): string => `{"index":{"_id":"${id}"}}\n${json}\n`;

/** With `onlyChanged`, it first reads the stored documents, which costs the cluster far less than indexing them. */
export async function writeDocuments(
  cluster: Cluster,
  index: string,
  lines: readonly DocumentLine[],
  options: BulkOptions & { onlyChanged: boolean },
): Promise<WriteStats> {
  const changed = options.onlyChanged ? await withoutUnchanged(cluster, index, lines) : lines;
  const actions = changed.map(indexAction);
  const stats = await sendBulk(cluster, index, actions, options);
  return { ...stats, written: changed.length, unchanged: lines.length - changed.length };
}

async function withoutUnchanged(
  cluster: Cluster,
  index: string,
  lines: readonly DocumentLine[],
): Promise<DocumentLine[]> {
  const changed: DocumentLine[] = [];
  // An id takes 19 bytes of the request.
  const atOnce = Math.min(READ_BACK_AT_ONCE, Math.floor(cluster.settings.maxRequestBytes / 20));
  for (let start = 0; start < lines.length; start += atOnce) {
    const batch = lines.slice(start, start + atOnce);
    const { docs } = await cluster.send<{ docs: { _source?: unknown }[] }>(`read from ${index}`, (client) =>
      client.mget({ index, body: { ids: batch.map(({ id }) => id) } }),
    );
    changed.push(...batch.filter(({ json }, at) => json !== JSON.stringify(docs[at]?._source)));
  }
  return changed;
}
