// Summaries of a whole index. Each takes one aggregation.

import type { Types } from '@opensearch-project/opensearch';
import { type Grain, periodAt, periodLabel } from '../config/period.ts';
import type { Metric } from '../config/rules.ts';
import type { Cluster } from './cluster.ts';
import { refresh } from './indices.ts';
import { searchIndex } from './reads.ts';
import { type Contents, type Sums, sumsOf, totalsFrom } from './scope.ts';

/** Every write gives its document a higher sequence number, so any write or deletion changes the stamp. */
export interface Stamp {
  documents: number;
  sequenceSum: number;
}

type Bucket = { key: number; doc_count: number } & Sums;

export async function stampOf(cluster: Cluster, index: string): Promise<Stamp> {
  const { documents, result } = await aggregate<{ value: number }>(cluster, index, { sum: { field: '_seq_no' } });
  return { documents, sequenceSum: result.value };
}

/** Returns the contents of each period by its label, oldest first. */
export async function contentsByPeriod(
  cluster: Cluster,
  index: string,
  grain: Grain,
  metrics: readonly Metric[],
): Promise<Map<string, Contents>> {
  const { result } = await aggregate<{ buckets: Bucket[] }>(cluster, index, {
    date_histogram: { field: 'date', calendar_interval: grain, min_doc_count: 1 },
    aggs: sumsOf(metrics),
  });
  return new Map(
    result.buckets.map((bucket) => {
      const totals = totalsFrom(bucket, metrics);
      return [periodLabel(periodAt(new Date(bucket.key), grain)), { documents: bucket.doc_count, totals }];
    }),
  );
}

async function aggregate<Result>(
  cluster: Cluster,
  index: string,
  aggregation: Types.Common_Aggregations.AggregationContainer,
): Promise<{ documents: number; result: Result }> {
  await refresh(cluster, index);
  const body = { size: 0, track_total_hits: true, aggs: { result: aggregation } };
  const { hits, aggregations } = await searchIndex<{
    hits: { total: { value: number } };
    aggregations: { result: Result };
  }>(cluster, { index, body });
  return { documents: hits.total.value, result: aggregations.result };
}
