import { COUNTER_METRICS } from '../../config/counter.ts';
import type { Document, Shape } from './document.ts';
import type { Cause, FieldDifference } from './report.ts';

export const EXPLANATIONS: Readonly<Record<Cause, string>> = {
  'repeated-visits':
    'The baseline counts more for the same items and countries, as the pandas job does after a repeated export. ' +
    'To count as it does, set [COMPATIBILITY] COUNT_REPEATED_VISITS = true.',
  crawlers:
    '[CRAWLERS] DROP is on, and the candidate counts less or lacks the item, as it does after crawlers are dropped. ' +
    '"usage-stats crawlers" shows the totals with and without them. If the gap is larger, there is also another cause.',
  'counter-metrics': "Only one side has COUNTER's metrics, which [COUNTER] METRICS adds. The other figures are equal.",
  'old-ids': 'Ids from before February 2026 lack the level. A run replaces those documents under their new ids.',
  'stale-documents':
    'The pandas job never deletes, so old documents remain after a change of mapping or filter. A run removes them.',
  'missing-period':
    'The candidate has nothing for these dates. Backfill them; or, if it holds whole months and the baseline days, ' +
    'rebuild it with [RUNS] GRAIN = day.',
  'extra-period':
    'The baseline has nothing for these dates. Compare again once both jobs have run them, both by month or both by day.',
  'item-country': "Only the item's country differs. The pandas job picks a regional item's by file order, not by time.",
  unknown: 'No known cause matches. Check that both jobs read the same files with the same settings.',
};

export const dropsCrawlersOf = ({ idsite }: Document, { crawlers }: Shape): boolean =>
  crawlers !== undefined && !crawlers.exemptSites?.includes(Number(idsite));

const isCounterFieldOfOneSide = ({ field, baseline, candidate }: FieldDifference): boolean =>
  (baseline === undefined || candidate === undefined) &&
  COUNTER_METRICS.some((name) => field === name || field.endsWith(`].${name}`));

export function causeOfChange(fields: readonly FieldDifference[], shape: Shape, document: Document): Cause {
  const { metrics, labels } = shape;
  const shared = fields.filter((field) => !isCounterFieldOfOneSide(field));
  if (shared.length === 0) return 'counter-metrics';
  const counts = shared.filter(({ field }) => field !== labels.country);
  if (counts.length === 0) return 'item-country';

  // Dropping a visit can also remove its country from the document.
  const isLower = ({ baseline, candidate }: FieldDifference): boolean =>
    typeof baseline === 'number' && (candidate === undefined || baseline > Number(candidate));
  if (dropsCrawlersOf(document, shape) && counts.every(isLower)) return 'crawlers';

  // A repeated visit raises a total and its country's count together. It never raises a count from zero.
  const isTotal = ({ field }: FieldDifference): boolean => metrics.some(({ name }) => name === field);
  const isInflated = ({ baseline, candidate }: FieldDifference): boolean =>
    Number(baseline) > Number(candidate) && Number(candidate) > 0;
  return counts.every(isInflated) && counts.some(isTotal) && !counts.every(isTotal) ? 'repeated-visits' : 'unknown';
}

/** Returns the text whose hash is the document's id. Old ids were made from another text. */
export const idText = ({ idsite, level, identifier, year, month, day }: Document): string =>
  [idsite, level, identifier, year, month, day].join('-');
