import pMap from 'p-map';
import type { Context } from '../../run/context.ts';
import { readJson, writeJson } from '../../storage/store.ts';
import { describeNotice } from '../notice.ts';
import type { BackfillSummary, Outcome } from '../summary.ts';
import { EMPTY_OUTCOME, summarise } from '../summary.ts';
import { readOutcomes } from './batches.ts';
import type { BackfillState } from './state.ts';
import { AT_ONCE, keyOf, readPlans } from './state.ts';

const NOTICES_IN_OUTPUT = 20;

/** The sites to compare or cut over, now that their runs have ended. */
export async function listReviews(
  context: Context,
  state: BackfillState,
): Promise<{ site: number; hadFailures: boolean }[]> {
  const { sweep, cutover, dryRun } = state.backfill.request;
  if (dryRun || !(sweep || cutover)) return [];
  const { failures } = summarise(await readPlans(context, state), await readOutcomes(context, state), false);
  const failed = new Set(failures.map(({ site }) => site));
  return state.sites.map((site) => ({ site, hadFailures: failed.has(site) }));
}

/** Stores the whole summary, and returns one that is short enough for the execution's output. */
export async function endBackfill(
  context: Context,
  state: BackfillState & { reviews: readonly { site: number }[] },
): Promise<BackfillSummary & { message: string }> {
  const { work } = context;
  const { backfill } = state;
  const readReview = async ({ site }: { site: number }): Promise<Outcome> =>
    (await readJson<Outcome>(work, keyOf(backfill, `reviews/${site}`))) ?? {
      ...EMPTY_OUTCOME,
      failures: [{ site, message: 'Its comparison or cutover did not end. See the Review step of the execution.' }],
    };
  const outcomes = [...(await readOutcomes(context, state)), ...(await pMap(state.reviews, readReview, AT_ONCE))];
  const summary = summarise(await readPlans(context, state), outcomes, backfill.request.dryRun ?? false);
  await writeJson(work, keyOf(backfill, 'summary'), summary);

  const firstFew = (notices: Outcome['failures']): Outcome['failures'] =>
    notices.slice(0, NOTICES_IN_OUTPUT).map((notice) => ({ ...notice, message: notice.message.slice(0, 500) }));
  const location = work.locate(keyOf(backfill, 'summary'));
  const failures = firstFew(summary.failures);
  // The dashboard's table needs these lines for a run or a step that crashed and logged nothing.
  for (const { message, ...where } of failures) {
    context.log.error(message, { ...where, runId: backfill.id, status: 'failed' });
  }
  const counts = `${summary.succeeded + summary.noDocuments} of ${summary.planned} periods done, ${summary.failed} failed.`;
  const message = [counts, ...failures.map(describeNotice), `The whole summary is ${location}`].join('\n');
  const [alerts = [], keptPeriods = [], reasons = []] = [summary.alerts, summary.keptPeriods, summary.reasons].map(
    firstFew,
  );
  return { ...summary, failures, alerts, keptPeriods, reasons, location, message };
}
