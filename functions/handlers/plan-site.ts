import { planSiteInCloud } from '../runs/cloud/backfill/plan.ts';
import type { Backfill } from '../runs/cloud/backfill/state.ts';
import { lambda, publishMetrics } from './support/lambda.ts';

export const handler = lambda(async (context, { backfill, item }: { backfill: Backfill; item: number }) => {
  const { alerts } = await planSiteInCloud(context, backfill, item);
  if (alerts.length > 0 && !backfill.request.dryRun) publishMetrics({ QualityBreaches: alerts.length });
});
