// Every read goes to the primaries. With segment replication a refresh reaches only them, and a replica answers with
// old documents.

import type { API } from '@opensearch-project/opensearch';
import { type Cluster, RefusedError } from './cluster.ts';

export interface Fetched<Document> {
  readonly _id: string;
  readonly found?: boolean;
  readonly _source?: Document;
  readonly _seq_no?: number;
  readonly _primary_term?: number;
  readonly error?: { readonly type: string; readonly reason: string };
}

const fromPrimaries = <Result>(
  cluster: Cluster,
  read: (options: { preference?: string }) => Promise<Result>,
): Promise<Result> => cluster.using('primaryPreference', (isKnown) => read(isKnown ? { preference: '_primary' } : {}));

/** Fails if any shard fails, so a partial answer never looks like a whole one. */
export function searchIndex<Answer>(cluster: Cluster, request: API.Search_Request): Promise<Answer> {
  return fromPrimaries(cluster, (options) =>
    cluster.send<Answer>(`search ${request.index}`, (client) =>
      client.search({ ...request, ...options, allow_partial_search_results: false }),
    ),
  );
}

/** Returns one result for each id, in order. A document that could not be read has an `error`. */
export function getDocuments<Document>(
  cluster: Cluster,
  index: string,
  ids: string[],
  { source = true } = {},
): Promise<Fetched<Document>[]> {
  return fromPrimaries(cluster, async (options) => {
    const { docs } = await cluster.send<{ docs: Fetched<Document>[] }>(`read from ${index}`, (client) =>
      client.mget({ index, body: { ids }, ...options, ...(!source && { _source: false }) }),
    );
    // This request reports a wrong preference or a missing permission for each document, with status 200.
    const { type, reason } = docs[0]?.error ?? {};
    if (type === 'illegal_argument_exception' || type === 'security_exception') {
      throw new RefusedError(`OpenSearch refused to read from ${index} (${type}: ${reason}).`, 400, type);
    }
    return docs;
  });
}
