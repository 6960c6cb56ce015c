import type { Types } from '@opensearch-project/opensearch';
import { type Period, periodEnd, periodStart } from '../config/period.ts';
import type { Metric } from '../config/rules.ts';
import type { Scope, Totals } from '../identifiers/scope.ts';
import type { Cluster } from './cluster.ts';

export type Query = Types.Common_QueryDsl.QueryContainer;

export type Sums = Record<number, { value: number }>;

export interface Contents {
  readonly documents: number;
  readonly totals: Totals;
}

export const periodQuery = (period: Period): Query => ({
  range: { date: { gte: periodStart(period).toISOString(), lt: periodEnd(period).toISOString() } },
});

/** Each aggregation is named by its metric's position, because the operator's name for it may not be valid there. */
export const sumsOf = (metrics: readonly Metric[]): Record<string, Types.Common_Aggregations.AggregationContainer> =>
  Object.fromEntries(metrics.map(({ name }, at) => [at, { sum: { field: name } }]));

export const totalsFrom = (sums: Sums | undefined, metrics: readonly Metric[]): Totals =>
  Object.fromEntries(metrics.map(({ name }, at) => [name, sums?.[at]?.value ?? 0]));

/** A month's scope includes the documents of its days. Old documents have no level, and match every level. */
export function scopeQuery(scope: Scope): Query {
  const ofLevel = [{ term: { level: scope.level } }, { bool: { must_not: { exists: { field: 'level' } } } }];
  return { bool: { filter: [{ term: { idsite: scope.site } }, periodQuery(scope), { bool: { should: ofLevel } }] } };
}

/** Returns what the index held for the scope at its last refresh. */
export async function contentsOf(
  cluster: Cluster,
  index: string,
  scope: Scope,
  metrics: readonly Metric[],
): Promise<Contents> {
  const body = { size: 0, track_total_hits: true, query: scopeQuery(scope), aggs: sumsOf(metrics) };
  const { hits, aggregations } = await cluster.send<{
    hits: { total: { value: number } };
    aggregations?: Sums;
  }>(`search ${index}`, (client) => client.search({ index, body, allow_partial_search_results: false }));
  return { documents: hits.total.value, totals: totalsFrom(aggregations, metrics) };
}
