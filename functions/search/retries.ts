import { setTimeout as sleep } from 'node:timers/promises';
import pRetry from 'p-retry';
import { UnavailableError } from '../support/errors.ts';

/** The statuses that an overloaded or restarting cluster returns for a request, or for one item of it. */
export const RETRYABLE_STATUSES: readonly number[] = [429, 502, 503, 504];

/** The waits add up to about 30 seconds, which is enough for a full write queue to empty or a shard to move. */
export const MAX_ATTEMPTS = 9;

/** Calls `attempt` again while it throws an `UnavailableError`. The waits are random, so writers do not retry together. */
export const withRetries = <Result>(
  attempt: (number: number) => Promise<Result>,
  attempts = MAX_ATTEMPTS,
): Promise<Result> =>
  pRetry(attempt, {
    retries: attempts - 1,
    minTimeout: 100,
    maxTimeout: 10_000,
    randomize: true,
    shouldRetry: ({ error }) => error instanceof UnavailableError,
  });

/** The same waits, for a loop that counts its own attempts. */
export const backOff = (attempt: number): Promise<void> =>
  sleep(Math.min(10_000, 100 * 2 ** (attempt - 1) * (1 + Math.random())));
