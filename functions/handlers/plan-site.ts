import { planSiteInCloud } from '../backfill/cloud/plan-sites.ts';
import type { Backfill } from '../backfill/cloud/state.ts';
import { lambda, publishMetrics } from './support/lambda.ts';

export const handler = lambda(async (context, { backfill, item }: { backfill: Backfill; item: number }) => {
  const { alerts } = await planSiteInCloud(context, backfill, item);
  if (alerts.length > 0 && !backfill.request.dryRun) publishMetrics({ QualityBreaches: alerts.length });
});
