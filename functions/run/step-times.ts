import { sumOf } from '../support/lists.ts';

/** The steps, in order. The state machine's states and the local run both use these names. */
export const STEPS = [
  'Prepare',
  'Conform',
  'Count',
  'MapIdentifiers',
  'Merge',
  'OpenIndex',
  'Write',
  'Finish',
] as const;
export type Step = (typeof STEPS)[number];

/** Milliseconds. */
export type StepTimes = Readonly<Partial<Record<Step, number>>>;

/** A run's time without its waits for a lease or for Athena's quota. */
export const workingMs = (times: StepTimes): number => sumOf(STEPS, (step) => times[step]);
