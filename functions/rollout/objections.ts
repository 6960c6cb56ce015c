import type { Layout } from '../search/generations/layout.ts';
import { hasLostLiveIndex } from '../search/generations/layout.ts';
import { formatCount } from '../support/wording.ts';
import { comparedCount, describeMappingDifference, differing } from './comparison/findings.ts';
import type { ComparisonReport } from './comparison/report.ts';

const PERIODS_NAMED = 6;

export function namePeriods(periods: readonly string[]): string {
  const more = periods.length > PERIODS_NAMED ? ` and ${periods.length - PERIODS_NAMED} more` : '';
  return periods.slice(0, PERIODS_NAMED).join(', ') + more;
}

/** Returns the reasons not to cut over. */
export function objectionsTo(layout: Layout, report: ComparisonReport, fewerDays: readonly string[]): string[] {
  const { differingShare, threshold, documents, causes, missingPeriods, mappingDifferences = [] } = report;
  const share = `${formatCount(differing(documents))} of ${formatCount(comparedCount(documents))}`;
  const history = hasLostLiveIndex(layout) && layout.marked.previous?.name;
  return [
    Boolean(history) &&
      `the live index was deleted, and the cutover would retire ${history}, which holds its history (a rollback restores that)`,
    differingShare > threshold && `${share} documents differ (${causes.map(({ cause }) => cause).join(', ')})`,
    missingPeriods.length > 0 && `the shadow lacks ${namePeriods(missingPeriods)}`,
    fewerDays.length > 0 &&
      `the shadow counted ${fewerDays.join(', ')} from fewer days than the live index, so readers would lose usage`,
    ...mappingDifferences.map(
      (difference) => !difference.expected && `the mapping of ${describeMappingDifference(difference)}`,
    ),
  ].filter((objection) => objection !== false);
}
