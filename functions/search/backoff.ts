import { setTimeout as sleep } from 'node:timers/promises';

/** What an overloaded or restarting cluster answers, to a request or to one item of it. */
export const RETRYABLE_STATUSES: readonly number[] = [429, 502, 503, 504];

/** The waits add up to about half a minute: enough for a full write queue to drain or a shard to move. */
export const MAX_ATTEMPTS = 9;
const FIRST_WAIT_MS = 200;
const LONGEST_WAIT_MS = 10_000;

/** The jitter keeps parallel writers from coming back together. */
export const backOff = (attempt: number): Promise<void> =>
  sleep(Math.min(LONGEST_WAIT_MS, FIRST_WAIT_MS * 2 ** (attempt - 1)) * (0.5 + Math.random() / 2));
