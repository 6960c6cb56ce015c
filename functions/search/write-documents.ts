import type { DocumentLine, DocumentVersion } from '../identifiers/documents/index.ts';
import { packVersions } from '../identifiers/documents/index.ts';
import { hashFunction } from '../identifiers/scope.ts';
import { type BulkOptions, type BulkStats, sendBulk } from './bulk.ts';
import type { Cluster } from './cluster.ts';
import { getDocuments } from './reads.ts';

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

/** The version that the index holds of each document, where it has one. */
export type KnownVersions = readonly (DocumentVersion | undefined)[];

/** Writes the documents that differ from the known versions, and returns the packed versions of all of them. */
export async function writeDocuments(
  cluster: Cluster,
  alias: string,
  lines: readonly DocumentLine[],
  known: KnownVersions,
  options: BulkOptions,
): Promise<{ stats: WriteStats; versions: Buffer }> {
  const hashOf = await hashFunction();
  const documents = lines.map(({ id, json }, at) => ({
    id,
    json,
    hash: hashOf(json),
    sequence: known[at]?.sequence ?? 0,
  }));
  const changed = documents.filter(({ hash }, at) => hash !== known[at]?.hash);
  const { stats, sequences } = await sendBulk(cluster, alias, changed.map(indexAction), options);
  for (const [at, document] of changed.entries()) document.sequence = sequences[at] ?? 0;
  return {
    stats: { ...stats, written: changed.length, unchanged: lines.length - changed.length },
    versions: packVersions(documents),
  };
}

/** Reading documents costs the cluster much less than indexing them again. */
export async function readVersions(
  cluster: Cluster,
  index: string,
  lines: readonly DocumentLine[],
): Promise<KnownVersions> {
  const hashOf = await hashFunction();
  const known: (DocumentVersion | undefined)[] = [];
  // An id takes 19 bytes of the request.
  const atOnce = Math.min(READ_BACK_AT_ONCE, Math.floor(cluster.settings.maxRequestBytes / 20));
  for (let start = 0; start < lines.length; start += atOnce) {
    const ids = lines.slice(start, start + atOnce).map(({ id }) => id);
    for (const { _source, _seq_no = 0 } of await getDocuments<object>(cluster, index, ids)) {
      known.push(_source && { hash: hashOf(JSON.stringify(_source)), sequence: _seq_no });
    }
  }
  return known;
}
