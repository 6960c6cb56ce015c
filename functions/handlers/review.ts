import { type Backfill, saveReview } from '../backfill/cloud/state.ts';
import { reviewSite } from '../backfill/review.ts';
import { lambda, publishMetrics } from './support/lambda.ts';

interface Event {
  readonly backfill: Backfill;
  readonly item: { readonly site: number; readonly hadFailures: boolean };
}

export const handler = lambda(async (context, { backfill, item: { site, hadFailures } }: Event) => {
  const outcome = await reviewSite(context, backfill.request, site, hadFailures);
  await saveReview(context, backfill, site, outcome);
  if (outcome.alerts.length > 0) publishMetrics({ ParityDifferences: outcome.alerts.length });
});
