import type { Types } from '@opensearch-project/opensearch';
import type { Level } from '../config/level.ts';
import { type Period, periodEnd, periodStart } from '../config/period.ts';
import type { Metric } from '../config/rules.ts';
import type { Totals } from '../identifiers/scope.ts';
import type { Partition } from '../lake/partitions.ts';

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
export const sumsOf = (
  metrics: readonly Pick<Metric, 'name'>[],
): Record<string, Types.Common_Aggregations.AggregationContainer> =>
  Object.fromEntries(metrics.map(({ name }, at) => [at, { sum: { field: name } }]));

export const totalsFrom = (sums: Sums | undefined, metrics: readonly Pick<Metric, 'name'>[]): Totals =>
  Object.fromEntries(metrics.map(({ name }, at) => [name, sums?.[at]?.value ?? 0]));

/** Old documents have no level. `match` also works in an index where `level` is wrongly mapped as text. */
export const levelQuery = (level: Level | undefined): Query =>
  level ? { match: { level } } : { bool: { must_not: { exists: { field: 'level' } } } };

/** A month includes the documents of its days, and every level includes the documents with no level. */
export function scopeQuery(partition: Partition, levels: readonly Level[]): Query {
  const ofLevels = { bool: { should: [...levels, undefined].map(levelQuery) } };
  return { bool: { filter: [{ term: { idsite: partition.site } }, periodQuery(partition), ofLevels] } };
}

export const describeContents = ({ documents, totals }: Contents): string =>
  Object.entries({ documents, ...totals })
    .map(([name, count]) => `${count} ${name}`)
    .join(', ');
