import { periodLabel } from '../config/period.ts';
import type { Settings } from '../config/settings.ts';
import { clusterFor } from '../search/cluster.ts';
import { findTarget } from '../search/generations/target.ts';
import { monthsStoredByDay } from '../search/month-grain.ts';
import type { SitePlan } from './plan.ts';
import type { BackfillRequest } from './request.ts';

/** In a dry run, warns if a run by month would replace day documents. No later run can restore them. */
export async function warnOfReplacedDays(
  { search }: Settings,
  request: BackfillRequest,
  plan: SitePlan,
): Promise<SitePlan> {
  if (request.grain === 'day' || plan.due.length === 0) return plan;
  const cluster = clusterFor(search);
  const index = await findTarget(cluster, plan.site, request.target);
  if (!index) return plan;
  const byDay = await monthsStoredByDay(cluster, index.name);
  const replaced = plan.due.filter((month) => byDay.includes(periodLabel(month))).length;
  const message =
    `${index.name} holds ${replaced} of these months by day. A run by month replaces those documents; ` +
    'to keep days, add --grain day or set [RUNS] GRAIN = day.';
  return replaced > 0 ? { ...plan, alerts: [...plan.alerts, { site: plan.site, message }] } : plan;
}
