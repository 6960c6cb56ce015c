// The steps of the backfill's two state machines. Plans and outcomes pass through the work bucket, and the periods are
// cut into batches that each get an execution of their own: that keeps every payload and history within its limit.

import { createHash } from 'node:crypto';
import pMap from 'p-map';
import { periodLabel } from '../../config/period.ts';
import { InputError } from '../../errors.ts';
import type { Partition } from '../../lake/partitions.ts';
import { readJson, readRequiredJson, writeJson } from '../../lake/store.ts';
import { dueByMonth, failedPlan, type SitePlan } from '../backfill/plan.ts';
import type { BackfillRequest } from '../backfill/request.ts';
import {
  addOutcomes,
  type BackfillSummary,
  describeNotice,
  NOTHING,
  type Outcome,
  outcomeOf,
  summarise,
} from '../backfill/summary.ts';
import type { Context } from '../context.ts';
import { findRecord } from '../record.ts';
import type { RunRequest } from '../request.ts';
import { WORK_FOLDERS } from '../work-folders.ts';
import { range } from './state.ts';

export interface Backfill {
  readonly id: string;
  readonly request: BackfillRequest;
}

export interface BackfillState {
  readonly backfill: Backfill;
  readonly sites: readonly number[];
  readonly batches?: readonly number[];
}

export interface PlannedRun {
  readonly name: string;
  readonly input: RunRequest;
}

/** A site costs the history about 15 events, and a batch or a period about 10; an execution may have 25,000. */
export const LIMITS = { sites: 1000, batches: 600, periodsInBatch: 1000 };
/** Enough batches to keep every lane busy until near the end. */
const BATCHES_WANTED = 300;
const NOTICES_IN_OUTPUT = 20;

const keyOf = ({ id }: Backfill, name: string): string => `${WORK_FOLDERS.backfills}/${id}/${name}.json`;
const AT_ONCE = { concurrency: 16 };

export const savePlan = ({ work }: Context, backfill: Backfill, plan: SitePlan): Promise<void> =>
  writeJson(work, keyOf(backfill, `plans/${plan.site}`), plan);

export const saveReview = ({ work }: Context, backfill: Backfill, site: number, outcome: Outcome): Promise<void> =>
  writeJson(work, keyOf(backfill, `reviews/${site}`), outcome);

/** Keeps a month's days together, since they share a lease. */
export function cutBatches(plans: readonly SitePlan[]): Partition[][] {
  const months = dueByMonth(plans);
  const total = months.reduce((sum, { length }) => sum + length, 0);
  const size = Math.min(LIMITS.periodsInBatch, Math.ceil(total / BATCHES_WANTED));
  const batches: Partition[][] = [];
  for (const month of months) {
    const last = batches.at(-1);
    if (last && last.length < size && last.length + month.length <= LIMITS.periodsInBatch) last.push(...month);
    else batches.push([...month]);
  }
  if (batches.length > LIMITS.batches) {
    throw new InputError(`${total} periods are more than one backfill can hold. Split it by sites or by dates.`);
  }
  return batches;
}

export async function saveBatches(context: Context, state: BackfillState): Promise<number[]> {
  const { backfill } = state;
  const batches = backfill.request.dryRun ? [] : cutBatches(await readPlans(context, state));
  await pMap(batches, (batch, at) => writeJson(context.work, keyOf(backfill, `batches/${at}`), batch), AT_ONCE);
  return range(batches.length);
}

/** A run's name is unique to the backfill, and is how its record is found afterwards. */
export async function loadBatch({ work }: Context, backfill: Backfill, batch: number): Promise<PlannedRun[]> {
  const { id, request } = backfill;
  const suffix = createHash('sha256').update(`${id} ${request.startedAt}`).digest('hex').slice(0, 12);
  const partitions = await readRequiredJson<Partition[]>(work, keyOf(backfill, `batches/${batch}`));
  return partitions.map((partition) => ({
    name: `${partition.site}-${periodLabel(partition)}-${suffix}`,
    input: { ...partition, target: request.target },
  }));
}

export async function recordBatch(context: Context, backfill: Backfill, batch: number): Promise<void> {
  await writeJson(
    context.work,
    keyOf(backfill, `outcomes/${batch}`),
    await outcomeFromRecords(context, backfill, batch),
  );
}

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

/** Stores the whole summary, and gives one that is short enough for the execution's output. */
export async function endBackfill(
  context: Context,
  state: BackfillState,
  reviewed: readonly number[],
): Promise<BackfillSummary & { message: string }> {
  const { work } = context;
  const { backfill } = state;
  const readReview = async (site: number): Promise<Outcome> =>
    (await readJson<Outcome>(work, keyOf(backfill, `reviews/${site}`))) ?? {
      ...NOTHING,
      failures: [{ site, message: 'Its comparison or cutover did not end. See the Review step of the execution.' }],
    };
  const outcomes = [...(await readOutcomes(context, state)), ...(await pMap(reviewed, readReview, AT_ONCE))];
  const summary = summarise(await readPlans(context, state), outcomes, backfill.request.dryRun ?? false);
  await writeJson(work, keyOf(backfill, 'summary'), summary);

  const firstFew = (notices: Outcome['failures']): Outcome['failures'] =>
    notices.slice(0, NOTICES_IN_OUTPUT).map((notice) => ({ ...notice, message: notice.message.slice(0, 500) }));
  const location = work.locate(keyOf(backfill, 'summary'));
  const failures = firstFew(summary.failures);
  // For the dashboard's table, which would otherwise lack a run or a step that died without a word.
  for (const { message, ...where } of failures)
    context.log.error(message, { ...where, runId: backfill.id, status: 'failed' });
  const counts = `${summary.succeeded + summary.noDocuments} of ${summary.planned} periods done, ${summary.failed} failed.`;
  const message = [counts, ...failures.map(describeNotice), `The whole summary is ${location}`].join('\n');
  return { ...summary, failures, alerts: firstFew(summary.alerts), location, message };
}

function readPlans({ work }: Context, { backfill, sites }: BackfillState): Promise<SitePlan[]> {
  const read = async (site: number): Promise<SitePlan> =>
    (await readJson<SitePlan>(work, keyOf(backfill, `plans/${site}`))) ??
    failedPlan(site, 'It could not be planned. See the PlanSite step of the execution.');
  return pMap(sites, read, AT_ONCE);
}

/** A batch that died left no outcome, but its runs left their records. */
function readOutcomes(context: Context, { backfill, batches = [] }: BackfillState): Promise<Outcome[]> {
  const read = async (batch: number): Promise<Outcome> =>
    (await readJson<Outcome>(context.work, keyOf(backfill, `outcomes/${batch}`))) ??
    outcomeFromRecords(context, backfill, batch);
  return pMap(batches, read, AT_ONCE);
}

async function outcomeFromRecords(context: Context, backfill: Backfill, batch: number): Promise<Outcome> {
  const read = async ({ name, input }: PlannedRun): Promise<Outcome> => {
    const record = await findRecord(context.work, input, name);
    const message = `The execution ${name} left no record: it was stopped, or never started.`;
    return record
      ? outcomeOf(record)
      : { ...NOTHING, failures: [{ site: input.site, period: periodLabel(input), message }] };
  };
  return addOutcomes(await pMap(await loadBatch(context, backfill, batch), read, AT_ONCE));
}
