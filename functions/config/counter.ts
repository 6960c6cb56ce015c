import type { Ini } from './ini.ts';
import { REPORT_KEYS } from './report-settings.ts';

/** COUNTER's item metrics, as the fields of a document. */
export const COUNTER_METRICS = [
  'total_item_investigations',
  'total_item_requests',
  'unique_item_investigations',
  'unique_item_requests',
] as const;

export type CounterMetric = (typeof COUNTER_METRICS)[number];

const KEYS = ['METRICS', ...REPORT_KEYS];

/** Returns the metrics that `[COUNTER] METRICS` adds. They have no action type. */
export function readCounterMetrics(ini: Ini): { name: CounterMetric }[] {
  ini.allowOnly('COUNTER', KEYS);
  return ini.boolean('COUNTER', 'METRICS') ? COUNTER_METRICS.map((name) => ({ name })) : [];
}

interface AnyMetric {
  readonly actionType?: number;
}

export const hasCounterMetrics = (metrics: readonly AnyMetric[]): boolean =>
  metrics.some(({ actionType }) => actionType === undefined);

/** Returns the metrics that count one action type. Conversions and COUNTER's metrics count the same events again. */
export const actionMetrics = <Metric extends AnyMetric>(metrics: readonly Metric[]): (Metric & Required<AnyMetric>)[] =>
  metrics.filter((metric): metric is Metric & Required<AnyMetric> => (metric.actionType ?? -1) >= 0);
