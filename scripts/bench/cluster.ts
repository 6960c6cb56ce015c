import { setTimeout as sleep } from 'node:timers/promises';
import pMap from 'p-map';
import type { SearchSettings } from '../../functions/config/search-settings.ts';
import type { DocumentLine } from '../../functions/identifiers/documents/index.ts';
import { cutByBytes } from '../../functions/search/bulk.ts';
import { indexAction } from '../../functions/search/write-documents.ts';
import { startOpenSearch } from '../../test/engines/servers/opensearch.ts';

// An OpenSearch node for the benchmarks, and the plainest way to write to it.

export interface BenchCluster {
  readonly url: string;
  send(method: string, path: string, body?: string | Buffer): Promise<void>;
  post(index: string, bodies: readonly Buffer[], concurrency: number): Promise<void>;
  /** Waits for the merges that earlier writes began, so that the next contender does not pay for them. */
  rest(): Promise<void>;
}

export async function withBenchCluster(
  options: Parameters<typeof startOpenSearch>[0],
  use: (cluster: BenchCluster) => Promise<unknown>,
): Promise<void> {
  const { url, stop } = await startOpenSearch(options);
  const send: BenchCluster['send'] = async (method, path, body) => {
    const response = await fetch(`${url}/${path}`, { method, body, headers: { 'content-type': 'application/json' } });
    const answer = await response.text();
    if (/"errors?":(true|\{)/.test(answer)) throw new Error(answer);
  };
  const post: BenchCluster['post'] = async (index, bodies, concurrency) => {
    await pMap(bodies, (body) => send('POST', `${index}/_bulk?filter_path=errors`, body), { concurrency });
  };
  const rest = async (): Promise<void> => {
    const merges = async (): Promise<string> => (await fetch(`${url}/_stats/merge?filter_path=_all.total`)).text();
    while (/"current":[1-9]/.test(await merges())) await sleep(200);
  };
  await use({ url, send, post, rest }).finally(stop);
}

export const bulkBodies = (documents: readonly DocumentLine[], { maxRequestBytes }: SearchSettings): Buffer[] =>
  [...cutByBytes(documents.map(indexAction), maxRequestBytes)].map((actions) => Buffer.from(actions.join('')));
