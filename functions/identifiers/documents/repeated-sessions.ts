import type { CounterMetric } from '../../config/counter.ts';
import type { Metric } from '../../config/rules.ts';

const countBits = (bits: number): number => bits.toString(2).replaceAll('0', '').length;

/**
 * A session that touched two raw identifiers of one item is in the unique metrics of both. From the `sessions` of all
 * the item's raw identifiers, this returns the counts to subtract, in the format of `countries`.
 */
export function repeatedSessions(sessions: string, metrics: readonly Metric[]): string {
  const seen = new Map<string | undefined, readonly [investigationDays: number, requestDays: number]>();
  const repeats: string[] = [];
  for (const entry of sessions.split(';')) {
    const [visit, investigationText, requestText, ...country] = entry.split(',');
    const [investigationDays, requestDays] = [Number(investigationText), Number(requestText)];
    const [investigated, requested] = seen.get(visit) ?? [0, 0];
    seen.set(visit, [investigated | investigationDays, requested | requestDays]);
    if ((investigated & investigationDays) === 0) continue;
    const counts: Partial<Record<string, number>> = {
      unique_item_investigations: countBits((investigated & investigationDays) >>> 0),
      unique_item_requests: countBits((requested & requestDays) >>> 0),
    } satisfies Partial<Record<CounterMetric, number>>;
    repeats.push([...metrics.map(({ name }) => counts[name] ?? 0), ...country].join());
  }
  return repeats.join(';');
}
