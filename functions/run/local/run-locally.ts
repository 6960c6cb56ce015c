import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { renewLease } from '../../history/lease.ts';
import { LakeChangedError, LeaseBusyError, namedFailure } from '../../support/errors.ts';
import { type RunRecord, toRecord } from '../record.ts';
import type { RunRequest } from '../request.ts';
import { type Run, runFields, startRun } from '../run.ts';
import { finish } from '../steps/finish.ts';
import { openIndex } from '../steps/open-index.ts';
import { type PreparedPeriod, prepare } from '../steps/prepare.ts';
import { recordFailure } from '../steps/record-failure.ts';
import { conform, count } from './count.ts';
import { mapIdentifiersLocally, merge, write } from './documents.ts';
import { checkFolder, saveRecordIn } from './output-folder.ts';
import type { LocalRuntime } from './runtime.ts';

export interface LocalOutcome {
  readonly record: RunRecord;
  /** What was thrown, if the run failed. */
  readonly error?: unknown;
}

/** Runs one period on this computer, into the folder `out` or else into OpenSearch. A failure is in the record. */
export async function runLocally(runtime: LocalRuntime, request: RunRequest, out?: string): Promise<LocalOutcome> {
  const id = `${new Date().toISOString().replace(/[-:]|\..*/g, '')}-${randomBytes(4).toString('hex')}`;
  const progress = { run: startRun({ id, request, engine: 'duckdb', indexes: !request.dryRun && !out }) };
  const folder = request.dryRun ? undefined : out;
  runtime.duckDb.warmUp();
  const steps = (): Promise<RunRecord> => runSteps(runtime, progress, folder);
  const startAgain = (error: unknown): Promise<RunRecord> =>
    error instanceof LakeChangedError ? steps() : Promise.reject(error);
  const outcome = await steps()
    .catch(startAgain)
    .then(
      (record): LocalOutcome => ({ record }),
      async (error: unknown): Promise<LocalOutcome> => ({ record: await fail(runtime, progress.run, error), error }),
    );
  if (folder) await saveRecordIn(folder, outcome.record);
  return outcome;
}

/** The whole pipeline. `infra/state-machines/run.ts` has the same steps, in the same order, as a state machine. */
async function runSteps(runtime: LocalRuntime, progress: { run: Run }, out: string | undefined): Promise<RunRecord> {
  /** Keeps the state after each step, for the record of a failure. */
  const reached = <State extends Run>(run: State): State => {
    progress.run = run;
    return run;
  };
  const { run: prepared, ...inspected } = await prepareWhenLeaseIsFree(runtime, progress.run);
  const heartbeat = startHeartbeat(runtime, prepared);
  try {
    const { run: conformed, query } = await conform(runtime, reached(prepared), inspected);
    const { run: counted, ...result } = await count(runtime, reached(conformed), query);
    const { run: mapped, mergers } = await mapIdentifiersLocally(runtime, reached(counted), result);
    const { run: merged, documents } = merge(runtime, reached(mapped), mergers);
    const opened = await (out
      ? checkFolder(merged, out, documents.addUp)
      : openIndex(runtime, reached(merged), documents));
    const written = await write(runtime, reached(opened), documents, out, (writes) => reached({ ...opened, writes }));
    return await finish(runtime, reached(written), documents.versions);
  } finally {
    clearInterval(heartbeat);
    rmSync(runtime.scratch.locate(prepared.folder), { recursive: true, force: true });
  }
}

function fail(runtime: LocalRuntime, run: Run, error: unknown): Promise<RunRecord> {
  const failure = namedFailure(error);
  // If the work store also fails, the user still needs the first cause.
  return recordFailure(runtime, run, failure).catch(() => toRecord(run, { failure }));
}

/** Longer than the cloud's lease, so that the lease of a crashed run expires first. */
const MAX_WAIT_MS = 75 * 60_000;
const POLL_MS = 500;

/** The Prepare step. It waits while another run holds the site's month. */
async function prepareWhenLeaseIsFree(runtime: LocalRuntime, run: Run): Promise<PreparedPeriod> {
  for (let waited = 0; ; waited += POLL_MS) {
    try {
      return await prepare(runtime, run, await runtime.sources());
    } catch (error) {
      if (!(error instanceof LeaseBusyError) || waited > MAX_WAIT_MS) throw error;
      if (waited === 0) runtime.log.warn('Waiting for another run of this site and month to end', runFields(run));
      await sleep(POLL_MS);
    }
  }
}

function startHeartbeat(runtime: LocalRuntime, run: Run): NodeJS.Timeout | undefined {
  // A lost lease is reported by the next write, which checks it too.
  const renew = (): void => void renewLease(runtime, run).catch(() => {});
  return run.indexes ? setInterval(renew, runtime.leaseMs / 5) : undefined;
}
