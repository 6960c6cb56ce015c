import { SearchError, UnavailableError } from '../support/errors.ts';
import type { Cluster } from './cluster.ts';
import { backOff, MAX_ATTEMPTS, RETRYABLE_STATUSES } from './retries.ts';

export interface BulkStats {
  requests: number;
  bytes: number;
  /** Requests that were sent again, whole or in part. */
  retries: number;
}

export interface BulkOptions {
  /** The statuses of an item, besides 2xx, that count as success. */
  readonly tolerate?: readonly number[];
  /** Throws to stop the writing. */
  readonly beforeRequest?: () => Promise<void>;
  readonly onRetry?: (cause: string) => void;
}

interface ItemResult {
  readonly status: number;
  readonly error?: { type: string; reason: string };
}

/**
 * Sends the actions in requests of a limited size. Each action is its lines, with the final line break.
 * An item that failed because of overload is sent again. Any other failed item fails the call.
 */
export async function sendBulk(
  cluster: Cluster,
  index: string,
  actions: readonly string[],
  options: BulkOptions = {},
): Promise<BulkStats> {
  const stats = { requests: 0, bytes: 0, retries: 0 };
  const onRetry = (cause: string): void => {
    stats.retries += 1;
    options.onRetry?.(cause);
  };

  for (let pending of cutByBytes(actions, cluster.settings.maxRequestBytes)) {
    for (let stalls = 0; pending.length > 0; ) {
      await options.beforeRequest?.();
      const body = Buffer.from(pending.join(''));
      stats.requests += 1;
      stats.bytes += body.length;
      const failed = failures(pending, await post(cluster, index, body, onRetry), options.tolerate);
      const [first] = failed;
      if (!first) break;

      const fatal = failed.find(({ status }) => !RETRYABLE_STATUSES.includes(status));
      if (fatal) {
        throw new SearchError(`OpenSearch refused an item for ${index}: ${fatal.cause}. Fix the cause and run again.`);
      }
      stalls = failed.length < pending.length ? 1 : stalls + 1;
      if (stalls >= MAX_ATTEMPTS) {
        const remedy = 'Lower [OUTPUT] WRITE_CONCURRENCY or reduce the load on the cluster, then run again.';
        throw new UnavailableError(`${index} keeps rejecting ${failed.length} items: ${first.cause}. ${remedy}`);
      }
      onRetry(`${failed.length} items, such as ${first.cause}`);
      await backOff(stalls);
      pending = failed.map(({ action }) => action);
    }
  }
  return stats;
}

/** Returns the result of each item, or an empty list if all succeeded. */
async function post(
  cluster: Cluster,
  index: string,
  body: Buffer,
  onRetry: (cause: string) => void,
): Promise<ItemResult[]> {
  const { errors, items } = await cluster.send<{ errors: boolean; items: Record<string, ItemResult>[] }>(
    `write to ${index}`,
    // The client sends a Buffer as it is, though its types do not say so.
    (client) => client.bulk({ index, body: body as never, filter_path: 'errors,items.*.status,items.*.error' }),
    onRetry,
  );
  return errors ? items.flatMap((item) => Object.values(item)) : [];
}

function failures(
  actions: readonly string[],
  results: readonly ItemResult[],
  tolerate: readonly number[] = [],
): { action: string; status: number; cause: string }[] {
  return results.flatMap(({ status, error }, at) => {
    if (status < 300 || tolerate.includes(status)) return [];
    const action = actions[at] ?? '';
    const [firstLine] = action.split('\n', 1);
    return [{ action, status, cause: `${firstLine} got ${status} ${error?.type} (${error?.reason})` }];
  });
}

export function* cutByBytes(actions: readonly string[], maxBytes: number): Generator<readonly string[]> {
  let start = 0;
  let bytes = 0;
  for (const [at, action] of actions.entries()) {
    const size = Buffer.byteLength(action);
    if (bytes + size > maxBytes && at > start) {
      yield actions.slice(start, at);
      [start, bytes] = [at, 0];
    }
    bytes += size;
  }
  if (start < actions.length) yield actions.slice(start);
}
