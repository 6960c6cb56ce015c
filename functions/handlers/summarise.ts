import type { BackfillState } from '../runs/cloud/backfill/state.ts';
import { endBackfill } from '../runs/cloud/backfill/summary.ts';
import { lambda, publishMetrics } from './support/lambda.ts';

export const handler = lambda(async (context, state: BackfillState & { reviews: { site: number }[] }) => {
  const summary = await endBackfill(
    context,
    state,
    state.reviews.map(({ site }) => site),
  );
  if (state.backfill.request.sweep && !summary.dryRun) publishMetrics({ SweepsCompleted: 1 });
  return summary;
});
