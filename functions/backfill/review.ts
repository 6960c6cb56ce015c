import { type Period, periodAt, periodLabel, periodsBetween } from '../config/period.ts';
import { compareSite, storeComparison } from '../rollout/compare-site.ts';
import { cutover } from '../rollout/cutover.ts';
import type { Context } from '../run/context.ts';
import { clusterFor } from '../search/cluster.ts';
import { findTarget, siteMode } from '../search/generations/target.ts';
import { isFinal } from '../support/errors.ts';
import type { Notice } from './notice.ts';
import type { BackfillRequest } from './request.ts';
import { EMPTY_OUTCOME, type Outcome } from './summary.ts';

/** After a site's runs: a rebuild ends in the cutover, and a sweep compares a shadow with its live index. */
export async function reviewSite(
  context: Context,
  request: BackfillRequest,
  site: number,
  hadFailures: boolean,
): Promise<Outcome> {
  const cluster = clusterFor(context.settings.search);
  try {
    if (request.cutover && hadFailures) {
      return {
        ...EMPTY_OUTCOME,
        failures: [{ site, message: 'It was not cut over, because some of its periods failed.' }],
      };
    }
    if (!(await findTarget(cluster, site, 'shadow'))) return EMPTY_OUTCOME;
    if (request.cutover) {
      await cutover(context.settings, site, { acceptDifferences: request.acceptDifferences });
      return { ...EMPTY_OUTCOME, cutOver: [site] };
    }
    return (await siteMode(cluster, site)) === 'shadow'
      ? { ...EMPTY_OUTCOME, alerts: await checkParity(context, request, site) }
      : EMPTY_OUTCOME;
  } catch (error) {
    if (!isFinal(error)) throw error;
    return { ...EMPTY_OUTCOME, failures: [{ site, message: error.message }] };
  }
}

/** Only the swept months are compared: the rest of a shadow is a copy that no run has touched. */
async function checkParity(context: Context, request: BackfillRequest, site: number): Promise<Notice[]> {
  const differences: Notice[] = [];
  for (const period of monthsSwept(request)) {
    const report = await compareSite(context.settings, site, { period });
    const message = `Shadow and live: ${await storeComparison(context, report)}`;
    if (report.passed) continue;
    context.log.warn(message, { site, ...period, check: 'parity' });
    differences.push({ site, period: periodLabel(period), message });
  }
  return differences;
}

const monthsSwept = ({ window, startedAt }: BackfillRequest): Period[] =>
  periodsBetween(periodAt(new Date(window.start), 'month'), periodAt(new Date(startedAt), 'month'));
