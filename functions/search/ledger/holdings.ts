import type { Level } from '../../config/level.ts';
import { LEVELS } from '../../config/level.ts';
import type { Period } from '../../config/period.ts';
import { monthOf, periodAt, periodLabel } from '../../config/period.ts';
import type { Metric } from '../../config/rules.ts';
import type { Cluster } from '../cluster.ts';
import { refresh } from '../indices.ts';
import { searchIndex } from '../reads.ts';
import type { Contents, Sums } from '../scope.ts';
import { levelQuery, periodQuery, sumsOf, totalsFrom } from '../scope.ts';

// What an index really holds, from one aggregation over all its months.

/** Each write gives its document a higher sequence number, so any write, deletion or restore changes the stamp. */
export interface AreaStamp extends Contents {
  readonly sequenceSum: number;
}

/** The documents of one level and date. */
export interface Holding extends AreaStamp {
  readonly level: Level | undefined;
  readonly day: number;
}

type Bucket = { key: number; doc_count: number; sequence: { value: number } } & Sums;
type Answer = { aggregations: { levels: { buckets: Record<string, { days: { buckets: Bucket[] } }> } } };

const NO_LEVEL = 'none';

/** By month, as in `2025-01`. It takes two requests, for any number of months. */
export async function readHoldings(
  cluster: Cluster,
  index: string,
  site: number,
  metrics: readonly Pick<Metric, 'name'>[],
  only?: Period,
): Promise<Map<string, Holding[]>> {
  await refresh(cluster, index);
  const filters = Object.fromEntries([...LEVELS, undefined].map((level) => [level ?? NO_LEVEL, levelQuery(level)]));
  const days = {
    date_histogram: { field: 'date', calendar_interval: 'day' as const, min_doc_count: 1 },
    aggs: { ...sumsOf(metrics), sequence: { sum: { field: '_seq_no' } } },
  };
  const query = { bool: { filter: [{ term: { idsite: site } }, ...(only ? [periodQuery(monthOf(only))] : [])] } };
  const body = { size: 0, query, aggs: { levels: { filters: { filters }, aggs: { days } } } };
  const { aggregations } = await searchIndex<Answer>(cluster, { index, body });
  const holdings = new Map<string, Holding[]>();
  for (const level of [...LEVELS, undefined]) {
    for (const bucket of aggregations.levels.buckets[level ?? NO_LEVEL]?.days.buckets ?? []) {
      const date = new Date(bucket.key);
      const month = periodLabel(periodAt(date, 'month'));
      const stamp = {
        documents: bucket.doc_count,
        totals: totalsFrom(bucket, metrics),
        sequenceSum: bucket.sequence.value,
      };
      holdings.set(month, [...(holdings.get(month) ?? []), { level, day: date.getUTCDate(), ...stamp }]);
    }
  }
  return holdings;
}

/** No index has this sum, so a part with it is never believed. */
export const UNVERIFIED = -1;
