import type { Types } from '@opensearch-project/opensearch';
import { periodEnd, periodStart } from '../config/period.ts';
import type { Metric } from '../config/rules.ts';
import type { Scope, Totals } from '../identifiers/documents.ts';
import type { Cluster } from './cluster.ts';

export type Query = Types.Common_QueryDsl.QueryContainer;

export interface Contents {
  readonly documents: number;
  readonly totals: Totals;
}

/** A month's scope takes in its days' documents. Those with no level are old ones, and belong to any run. */
export function scopeQuery(scope: Scope): Query {
  const ofLevel = [{ term: { level: scope.level } }, { bool: { must_not: { exists: { field: 'level' } } } }];
  const date = { gte: periodStart(scope).toISOString(), lt: periodEnd(scope).toISOString() };
  return { bool: { filter: [{ term: { idsite: scope.site } }, { range: { date } }, { bool: { should: ofLevel } }] } };
}

/** What the index holds for the scope, as of its last refresh. */
export async function contentsOf(
  cluster: Cluster,
  index: string,
  scope: Scope,
  metrics: readonly Metric[],
): Promise<Contents> {
  const aggs = Object.fromEntries(metrics.map(({ name }, at) => [at, { sum: { field: name } }]));
  const body = { size: 0, track_total_hits: true, query: scopeQuery(scope), aggs };
  const { hits, aggregations } = await cluster.send<{
    hits: { total: { value: number } };
    aggregations?: Record<number, { value: number }>;
  }>(`search ${index}`, (client) => client.search({ index, body, allow_partial_search_results: false }));
  const totals = Object.fromEntries(metrics.map(({ name }, at) => [name, aggregations?.[at]?.value ?? 0]));
  return { documents: hits.total.value, totals };
}
