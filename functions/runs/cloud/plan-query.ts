import { randomUUID } from 'node:crypto';
import { athenaQuery, unload } from '../../counting/athena.ts';
import { QueryError } from '../../errors.ts';
import type { Context } from '../context.ts';
import { keepLease } from '../lease.ts';
import { runFields } from '../log.ts';
import { endStep, freshFolder, resultFolder } from '../run.ts';
import { type Caught, type CloudRun, failureOf, parseCause } from './state.ts';

export const ATHENA_THROTTLED = 'Athena.TooManyRequestsException';

/** A failed query is paid for, so it is tried only thrice. A turned-away one is free, and may wait for an hour. */
const MAX_ATTEMPTS = { failed: 3, throttled: 10 };

/** Writes the query. Every attempt comes through here, because UNLOAD needs a destination that is still empty. */
export async function planQuery(context: Context, { queryError, ...run }: CloudRun): Promise<CloudRun> {
  const attempts = run.queryAttempts ?? 0;
  if (queryError) {
    const { message } = failureOf(queryError);
    if (!isWorthRetrying(queryError, attempts)) {
      throw new QueryError(
        `Athena failed the query: ${message}. "usage-stats doctor --aws" checks the tables and files.`,
      );
    }
    context.log.warn('Retrying the query', { ...runFields(run), cause: message });
  }
  await keepLease(context, run);

  const attempt = { ...endStep(context, run, queryError ? 'Count' : 'Conform'), folder: freshFolder(run) };
  const query = athenaQuery(context.settings.rules, run.source, run.request, run.copies);
  const sql = unload(query, context.scratch.locate(resultFolder(attempt)));
  // With the token, Athena takes a task that is delivered twice for one query.
  return { ...attempt, queryAttempts: attempts + 1, query: { sql, token: randomUUID() } };
}

function isWorthRetrying(error: Caught, attempts: number): boolean {
  if (error.Error === ATHENA_THROTTLED) return attempts < MAX_ATTEMPTS.throttled;
  const status = parseCause(error).QueryExecution?.Status;
  // A query is cancelled by a person or by the workgroup's scan limit.
  return attempts < MAX_ATTEMPTS.failed && status?.State !== 'CANCELLED' && status?.AthenaError?.Retryable !== false;
}
