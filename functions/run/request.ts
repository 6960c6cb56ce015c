import * as z from 'zod/mini';
import { LEVELS } from '../config/level.ts';
import { checkPeriod } from '../config/period.ts';
import { TARGETS } from '../config/search-settings.ts';
import { InputError } from '../support/errors.ts';

export const wholeNumber = z.int('must be a whole number').check(z.gte(0, 'must not be negative'));
export const flag = z.optional(z.boolean('must be true or false'));
export const target = z.optional(z.enum(TARGETS, 'must be "live" or "shadow"'));

/** Only a backfill and the trigger set this. With `keepRules`, the run does not change a period's rules or grain. */
const origin = z.strictObject({
  cause: z.enum(['backfill', 'force', 'sweep', 'arrival']),
  id: z.optional(z.string()),
  keepRules: flag,
});

const runRequest = z.strictObject(
  {
    site: wholeNumber,
    year: wholeNumber,
    month: wholeNumber,
    day: z.optional(wholeNumber),
    level: z.optional(z.enum(LEVELS, 'must be "R", "N" or "L"')),
    dryRun: flag,
    allowShrink: flag,
    target,
    origin: z.optional(origin),
  },
  'must be an object',
);

/** The input of the state machine. The flags of `run` are converted to it. */
export type RunRequest = z.infer<typeof runRequest>;

export function parseRunRequest(input: unknown): RunRequest {
  const request = parseInput(runRequest, input, '{"site":48,"year":2025,"month":1}');
  checkPeriod(request);
  return request;
}

/** Checks what a person typed into the console. A null is the same as a missing field. */
export function parseInput<Schema extends z.ZodMiniType>(
  schema: Schema,
  input: unknown,
  example: string,
): z.infer<Schema> {
  const isObject = typeof input === 'object' && input !== null && !Array.isArray(input);
  const result = z.safeParse(
    schema,
    isObject ? Object.fromEntries(Object.entries(input).filter(([, value]) => value !== null)) : input,
  );
  if (result.success) return result.data;
  const faults = result.error.issues.map((issue) =>
    issue.code === 'unrecognized_keys'
      ? `${issue.keys.join(', ')} is not a known field`
      : `${issue.path.join('.') || 'it'} ${issue.message}`,
  );
  throw new InputError(`Bad input: ${faults.join('; ')}. An example: ${example}`);
}

const siteOrRange = z.union(
  [wholeNumber, z.string().check(z.regex(/^\d+(-\d+)?$/))],
  'must be a site or a range, as in 48 or "40-49"',
);

export const siteList = z.array(siteOrRange, 'must be a list of sites');

export const sites = z.union([z.literal('all'), siteList], 'must be "all" or a list, as in [48, "50-59"]');
