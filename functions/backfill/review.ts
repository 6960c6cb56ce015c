import { type Period, periodAt, periodLabel, periodsBetween } from '../config/period.ts';
import { isFinal } from '../support/errors.ts';
import { writeJson } from '../storage/store.ts';
import { clusterFor } from '../search/cluster.ts';
import { differing } from '../rollout/comparison/findings.ts';
import type { ComparisonReport } from '../rollout/comparison/report.ts';
import { compareSite } from '../rollout/compare-site.ts';
import { cutover } from '../rollout/cutover.ts';
import { findTarget, siteMode } from '../search/generations/target.ts';
import type { Context } from '../run/context.ts';
import { WORK_FOLDERS } from '../run/work-folders.ts';
import type { BackfillRequest } from './request.ts';
import { NOTHING, type Notice, type Outcome } from './summary.ts';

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
      return { ...NOTHING, failures: [{ site, message: 'It was not cut over, because some of its periods failed.' }] };
    }
    if (!(await findTarget(cluster, site, 'shadow'))) return NOTHING;
    if (request.cutover) {
      await cutover(context.settings, site, { acceptDifferences: request.acceptDifferences });
      return { ...NOTHING, cutOver: [site] };
    }
    return (await siteMode(cluster, site)) === 'shadow'
      ? { ...NOTHING, alerts: await checkParity(context, request, site) }
      : NOTHING;
  } catch (error) {
    if (!isFinal(error)) throw error;
    return { ...NOTHING, failures: [{ site, message: error.message }] };
  }
}

/** Stores the report, and says how it fell out and where it is. */
export async function storeComparison({ work }: Context, report: ComparisonReport): Promise<string> {
  const name = `${report.comparedAt.slice(0, 'YYYY-MM-DD'.length)}-of-${report.period ?? 'all'}.json`;
  const key = `${WORK_FOLDERS.comparisons}/${report.site}/${name}`;
  await writeJson(work, key, report);
  const causes = report.causes.map(({ cause }) => cause).join(', ');
  return `${differing(report.documents)} documents differ${causes && ` (${causes})`}. The report is ${work.locate(key)}`;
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
