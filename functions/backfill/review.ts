// After a site's runs. The command and the cloud both call this.

import { type Alert, alertOf } from '../alerts/catalogue.ts';
import { type Period, periodAt, periodsBetween } from '../config/period.ts';
import { mendSite } from '../history/mend-site.ts';
import { viewSite } from '../history/site.ts';
import type { Context } from '../run/run.ts';
import { isFinal } from '../support/errors.ts';
import { type BackfillRequest, isInRange } from './request.ts';
import { EMPTY_OUTCOME, type Outcome, type SitePlan } from './summary.ts';

export const needsReview = ({ mending, hasShadow }: SitePlan, request: BackfillRequest): boolean =>
  !request.dryRun && Boolean(mending || request.cutover || (hasShadow && request.lookBackDays !== undefined));

/** Mends the site's history. Then a rebuild ends in the cutover, and a sweep compares a shadow with its live index. */
export async function reviewSite(
  context: Context,
  request: BackfillRequest,
  { site, mending }: SitePlan,
  { hadFailures, deadline }: { hadFailures: boolean; deadline?: number },
): Promise<Outcome> {
  const { settings } = context;
  const alerts: Alert[] = [];
  const failed = (message: string): Outcome => ({ ...EMPTY_OUTCOME, alerts, failures: [{ site, message }] });
  try {
    const isWanted = (month: Period): boolean => isInRange(month, request);
    const options = { isWanted, inputs: mending?.inputs, now: request.startedAt, deadline };
    if (mending) await mendSite(settings, site, { ...options, onAlert: (alert) => addAlert(alerts, alert) });
    if (request.cutover && hadFailures) return failed('It was not cut over, because some of its periods failed.');

    const { mode, shadow } = await viewSite(settings, site);
    if (shadow.index && request.cutover) {
      const { cutover } = await import('../rollout/cutover.ts');
      await cutover(settings, site, { acceptDifferences: request.acceptDifferences });
      return { ...EMPTY_OUTCOME, alerts, cutOver: [site] };
    }
    if (shadow.index && mode === 'shadow' && request.lookBackDays !== undefined) {
      alerts.push(...(await checkParity(context, request, site)));
    }
    return { ...EMPTY_OUTCOME, alerts };
  } catch (error) {
    if (!isFinal(error)) throw error;
    return failed(error.message);
  }
}

/** A lost index is one alert, however many months it had. They come newest first. */
function addAlert(alerts: Alert[], alert: Alert): void {
  const at = alerts.findIndex(({ check }) => check === 'index-emptied' && check === alert.check);
  if (at === -1) alerts.push(alert);
  else alerts[at] = { ...alert, period: `${alert.period}..${alerts[at]?.period?.split('..').at(-1)}` };
}

/** Only the swept months are compared: the rest of a shadow is a copy that no run has touched. */
async function checkParity(context: Context, { window, startedAt }: BackfillRequest, site: number): Promise<Alert[]> {
  const { compareSite, storeComparison } = await import('../rollout/compare-site.ts');
  const alerts: Alert[] = [];
  for (const period of periodsBetween(
    periodAt(new Date(window.start), 'month'),
    periodAt(new Date(startedAt), 'month'),
  )) {
    const report = await compareSite(context.settings, site, { period });
    const finding = `Shadow and live: ${await storeComparison(context, report)}.`;
    if (!report.passed) alerts.push(alertOf('parity', finding, { site, period }));
  }
  return alerts;
}
