import { isSelfTestSite } from '../../config/self-test-sites.ts';
import { InputError } from '../../support/errors.ts';
import type { Context } from '../context.ts';
import type { Failure } from '../record.ts';
import type { Step } from '../step-times.ts';
import { recordFailure } from '../steps/record-failure.ts';
import { type Caught, type CloudRun, failureOf, idOf, type Started, startCloudRun } from './state.ts';

/** Returns the name and message with which the execution fails. */
export async function recordCloudFailure(
  context: Context,
  state: Started & { run?: CloudRun; error: Caught; failedStep?: Step },
): Promise<Failure> {
  const failure = failureOf(state.error);
  try {
    await recordFailure(context, state.run ?? startCloudRun(state), failure);
  } catch (error) {
    // Bad input names no period, so there is no place for a record.
    if (!(error instanceof InputError)) throw error;
    context.log.error(failure.message, { runId: idOf(state), status: 'failed', errorName: failure.name });
  }
  const isSelfTest = isSelfTestSite((state.input as { site?: unknown } | null)?.site);
  return isSelfTest ? { ...failure, message: `The step ${state.failedStep} failed: ${failure.message}` } : failure;
}
