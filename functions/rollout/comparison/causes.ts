import type { Document, Shape } from './document.ts';
import type { Cause, FieldDifference } from './report.ts';

export const EXPLANATIONS: Readonly<Record<Cause, string>> = {
  'repeated-visits':
    'The baseline counts more for the same items and countries, as the pandas job does after a repeated export. ' +
    'To count as it does, set [COMPATIBILITY] COUNT_REPEATED_VISITS = true.',
  'old-ids': 'Ids from before February 2026 lack the level. A run replaces those documents under their new ids.',
  'stale-documents':
    'The pandas job never deletes, so documents outlive a change of mapping or filter. A run removes them.',
  'missing-period':
    'The candidate has nothing for these dates. Backfill them; or, if it holds whole months and the baseline days, ' +
    'rebuild it with [RUNS] GRAIN = day.',
  'extra-period':
    'The baseline has nothing for these dates. Compare again once both jobs have run them, by month or by day alike.',
  'item-country': "Only the item's country differs. The pandas job picks a regional item's by file order, not by time.",
  unknown: 'No known cause fits. Check that both jobs read the same files with the same settings.',
};

export function causeOfChange(fields: readonly FieldDifference[], { metrics, labels }: Shape): Cause {
  const counts = fields.filter(({ field }) => field !== labels.country);
  if (counts.length === 0) return 'item-country';

  // A repeat raises a total along with its country's share, and never brings a count that was zero.
  const isTotal = ({ field }: FieldDifference): boolean => metrics.some(({ name }) => name === field);
  const isInflated = ({ baseline, candidate }: FieldDifference): boolean =>
    Number(baseline) > Number(candidate) && Number(candidate) > 0;
  return counts.every(isInflated) && counts.some(isTotal) && !counts.every(isTotal) ? 'repeated-visits' : 'unknown';
}

/** The text whose hash is the document's id, unless that is an old one. */
export const idText = ({ idsite, level, identifier, year, month, day }: Document): string =>
  [idsite, level, identifier, year, month, day].join('-');
