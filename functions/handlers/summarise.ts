import type { BackfillState } from '../backfill/cloud/state.ts';
import { endBackfill } from '../backfill/cloud/end-backfill.ts';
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
