import { type Alert, alertOf, type Check } from '../alerts/catalogue.ts';
import { isEnough, MIN_HISTORY, spikesOf, usualCount, type Volume, WATCHED_METRICS } from '../alerts/usual.ts';
import type { Thresholds } from '../config/thresholds.ts';
import { robotEvents } from '../counting/funnel.ts';
import { median } from '../support/lists.ts';
import { percent } from '../support/wording.ts';
import type { RunRecord } from './record.ts';
import { workingMs } from './run.ts';

/** Checks a finished run against the thresholds, and against the records of the site's earlier periods. */
export function qualityAlerts(record: RunRecord, history: readonly RunRecord[], limits: Thresholds): Alert[] {
  const alerts = [
    ...shareAlerts(record, limits),
    ...crawlerAlerts(record, history, limits),
    ...volumeAlerts(record, history, limits),
  ];
  const minutes = workingMs(record.stepMs) / 60_000;
  if (minutes > limits.maxRunMinutes) {
    const message = `The run took ${minutes.toFixed(1)} minutes; the limit is ${limits.maxRunMinutes}.`;
    alerts.push(alertOf('run-time', message));
  }
  return alerts;
}

function shareAlerts({ counts, day }: RunRecord, limits: Thresholds): Alert[] {
  if (!counts || counts.eventsRead < limits.minEvents) return [];
  const { eventsRead, eventsWithoutVisit } = counts;
  const unidentified = counts.eventsWithoutIdentifier + counts.eventsWithEmptyIdentifier;
  // A month has a copy of a visit in each day that the visit spans. A single day should have one.
  const repeats = counts.repeatedVisits - (day === undefined ? counts.midnightCopies : 0);
  const shares: [Check, string, number, number][] = [
    ['robots', 'of events were dropped as robots', robotEvents(counts) / eventsRead, limits.maxRobotShare],
    [
      'no-identifier',
      'of the remaining events have no identifier',
      unidentified / counts.eventsAfterAssets,
      limits.maxNoIdentifierShare,
    ],
    [
      'off-prefix',
      'of the counted events lie outside identifier_prefix, so the API does not find their items',
      counts.eventsOffPrefix / (counts.eventsAfterAssets - unidentified),
      limits.maxOffPrefixShare,
    ],
    [
      'outside-period',
      'of events have a time outside this period, and are counted in it because their files are in its folder',
      counts.eventsOutsidePeriod / eventsRead,
      limits.maxOutsidePeriodShare,
    ],
    ['no-visit', 'of events have no visit', eventsWithoutVisit / eventsRead, limits.maxNoVisitShare],
    ['repeated-visits', 'of visit rows repeat a visit', repeats / counts.visitsRead, limits.maxRepeatedVisitShare],
  ];
  return shares
    .filter(([, , share, limit]) => share > limit)
    .map(([check, what, share, limit]) => alertOf(check, `${percent(share)} ${what}; the limit is ${percent(limit)}.`));
}

/** A rise is a new crawler. A fall may be one that the rule no longer sees. Only runs with the rule on are compared. */
function crawlerAlerts(record: RunRecord, history: readonly RunRecord[], limits: Thresholds): Alert[] {
  const shareOf = ({ counts }: RunRecord): number[] =>
    counts?.crawlerEvents === undefined || counts.eventsRead < Math.max(1, limits.minEvents)
      ? []
      : [counts.crawlerEvents / counts.eventsRead];
  const [[share], earlier] = [shareOf(record), history.flatMap(shareOf)];
  if (share === undefined || earlier.length < MIN_HISTORY) return [];
  const usual = median(earlier);
  const message = `${percent(share)} of events were dropped as crawlers; the site's usual share is ${percent(usual)}.`;
  return Math.abs(share - usual) > limits.maxCrawlerShareChange ? [alertOf('crawlers', message)] : [];
}

const volumeOf = ({ input, totals = {} }: RunRecord): Volume => ({ days: input?.days ?? 0, totals });

function volumeAlerts(record: RunRecord, history: readonly RunRecord[], limits: Thresholds): Alert[] {
  const { counts, counted, totals = {} } = record;
  const usual = (metric: string): number | undefined => usualCount(metric, volumeOf(record), history.map(volumeOf));
  const finding = (metric: string, expected: number): string =>
    `${totals[metric]} ${metric}, where the site's history suggests about ${expected}.`;

  if (record.status === 'no-documents') {
    const isUnusual = [counts?.eventsRead, ...WATCHED_METRICS.map(usual)].some((count) => isEnough(count, limits));
    const message = `No documents came from ${counts?.eventsRead ?? 0} events, which is unusual for this site.`;
    return isUnusual ? [alertOf('no-documents', message)] : [];
  }
  // A fall is also checked across a change of the rules, because the new rules may be wrong.
  const falls = WATCHED_METRICS.filter((metric) => metric in totals).flatMap((metric): Alert[] => {
    const [count = 0, expected] = [totals[metric], usual(metric)];
    if (expected === undefined) {
      // With no history, only views can be checked, because an aggregator never has downloads.
      const isZero = metric === 'views' && count === 0 && isEnough(counts?.eventsAfterAssets, limits);
      return isZero ? [alertOf('zero', `0 views came from ${counts?.eventsAfterAssets} events.`)] : [];
    }
    const hasFallen = isEnough(expected, limits) && (count === 0 || count < expected * limits.collapseRatio);
    return hasFallen ? [alertOf(count === 0 ? 'zero' : 'collapse', finding(metric, expected))] : [];
  });
  const rules = counted?.countingKey;
  const comparable = history.filter((past) => (past.counted?.countingKey ?? rules) === rules);
  const spikes = spikesOf(volumeOf(record), comparable.map(volumeOf), limits);
  return [...falls, ...spikes.map((spike) => alertOf('spike', finding(spike.metric, spike.usual)))];
}
