import { isDeepStrictEqual } from 'node:util';
import { periodLabel } from '../config/period.ts';
import type { Metric } from '../config/rules.ts';
import type { IdSet } from '../identifiers/documents/index.ts';
import type { Scope } from '../identifiers/scope.ts';
import { SearchError } from '../support/errors.ts';
import { type BulkOptions, sendBulk } from './bulk.ts';
import type { Cluster } from './cluster.ts';
import { refresh } from './indices.ts';
import { type Contents, contentsOf, scopeQuery } from './scope.ts';
import { scroll } from './scroll.ts';

export interface WrittenPeriod extends BulkOptions {
  readonly index: string;
  readonly scope: Scope;
  readonly metrics: readonly Metric[];
  readonly expected: Contents;
  /** Called only when the index holds more than was written. */
  ids(): Promise<IdSet>;
}

/** Runs after the last write. Deletes the scope's other documents, verifies the rest, and returns how many it deleted. */
export async function settlePeriod(cluster: Cluster, period: WrittenPeriod): Promise<number> {
  const { index, scope, metrics, expected } = period;
  const readContents = async (): Promise<Contents> => {
    await refresh(cluster, index);
    return contentsOf(cluster, index, scope, metrics);
  };

  const before = await readContents();
  const hasStale = before.documents > expected.documents;
  if (hasStale) await removeStale(cluster, period);
  const after = hasStale ? await readContents() : before;
  if (!isDeepStrictEqual(after, expected)) {
    throw new SearchError(
      `${index} holds ${describe(after)} for ${periodLabel(scope)}, but this run made ${describe(expected)}. ` +
        'Check that nothing else is writing the period, then run again.',
    );
  }
  return before.documents - after.documents;
}

const describe = ({ documents, totals }: Contents): string =>
  Object.entries({ documents, ...totals })
    .map(([name, count]) => `${count} ${name}`)
    .join(', ');

/**
 * Each deletion names the version that the snapshot saw, and `beforeRequest` checks the lease after that snapshot.
 * So a run that lost its lease either stops or conflicts: it cannot delete what a newer run wrote.
 */
async function removeStale(cluster: Cluster, period: WrittenPeriod): Promise<void> {
  const ids = await period.ids();
  const search = { query: scopeQuery(period.scope), _source: false, seq_no_primary_term: true };
  for await (const hits of scroll(cluster, period.index, search)) {
    const deletions = hits
      .filter(({ _id }) => !ids.has(_id))
      .map(({ _id, _seq_no, _primary_term }) => ({
        delete: { _id, if_seq_no: _seq_no, if_primary_term: _primary_term },
      }))
      .map((action) => `${JSON.stringify(action)}\n`);
    await sendBulk(cluster, period.index, deletions, { ...period, tolerate: [404, 409] });
  }
}
