import * as z from 'zod/mini';
import { DAY_MS, type Grain, type Period, parsePeriod, periodEnd, periodStart } from '../config/period.ts';
import { isListed } from '../config/sites.ts';
import { flag, parseInput, type RunRequest, siteList, sites, target, wholeNumber } from '../run/request.ts';
import { existingSites, type SourceRow, sitesOf } from '../sources/source.ts';
import { InputError } from '../support/errors.ts';
import type { DuePeriod } from './summary.ts';

const date = z.optional(z.string('must be text, as in "2025-01" or "2025-01-15"'));

const backfillRequest = z.strictObject(
  {
    sites,
    excludeSites: z.optional(siteList),
    fromSite: z.optional(wholeNumber),
    toSite: z.optional(wholeNumber),
    countries: z.optional(z.array(z.string('must be text'), 'must be a list, as in ["AR", "BR"]')),
    from: date,
    to: date,
    lookBackDays: z.optional(wholeNumber),
    grain: z.optional(z.enum(['month', 'day'], 'must be "month" or "day"')),
    force: flag,
    allowShrink: flag,
    dryRun: flag,
    target,
    cutover: flag,
    acceptDifferences: flag,
    sweep: flag,
  },
  'must be an object',
);

/** The input of the backfill's state machine. The flags of `backfill` are converted to it. */
export type BackfillInput = z.infer<typeof backfillRequest>;

/** The input with fixed dates, so that they do not change when a backfill runs past midnight. */
export interface BackfillRequest extends BackfillInput {
  readonly grain: Grain;
  readonly startedAt: number;
  readonly window: { readonly start: number; readonly end: number };
}

export function parseBackfillRequest(input: unknown, defaultGrain: Grain, startedAt: number): BackfillRequest {
  const request = parseInput(backfillRequest, input, '{"sites":"all","from":"2019-01","to":"2025-12"}');
  const { from, to, lookBackDays } = request;
  if (lookBackDays !== undefined && (from || to)) throw new InputError('Give either a look-back or dates, not both.');
  if (request.sweep && lookBackDays === undefined) throw new InputError('A sweep needs lookBackDays.');
  if (request.allowShrink && lookBackDays !== undefined) {
    throw new InputError('A look-back checks the whole history, so it cannot allow shrinking. Give dates instead.');
  }
  if (request.cutover && request.target !== 'shadow') {
    throw new InputError('A cutover needs the target "shadow", which is --shadow on the command line.');
  }

  const earliest = lookBackDays === undefined ? 0 : startedAt - lookBackDays * DAY_MS;
  const start = from ? periodStart(parsePeriod(from)).getTime() : earliest;
  const end = to ? periodEnd(parsePeriod(to)).getTime() : Number.MAX_SAFE_INTEGER;
  if (start >= end) throw new InputError(`Bad dates: ${from} is after ${to}.`);
  return { ...request, grain: request.grain ?? defaultGrain, startedAt, window: { start, end } };
}

export const overlapsWindow = (period: Period, { window }: BackfillRequest): boolean =>
  periodEnd(period).getTime() > window.start && periodStart(period).getTime() < window.end;

/** A look-back checks the whole history. */
export const isInRange = (month: Period, request: BackfillRequest): boolean =>
  request.lookBackDays !== undefined || overlapsWindow(month, request);

export function runRequestOf(
  { keepRules, ...partition }: DuePeriod & { site: number },
  request: BackfillRequest,
): RunRequest {
  const { target, allowShrink, force, lookBackDays, startedAt } = request;
  const cause = force ? 'force' : lookBackDays === undefined ? 'backfill' : 'sweep';
  return { ...partition, target, allowShrink, origin: { cause, id: new Date(startedAt).toISOString(), keepRules } };
}

export function selectSites(rows: readonly SourceRow[], request: BackfillInput): number[] {
  const { sites, excludeSites = [], fromSite = 0, toSite = Number.POSITIVE_INFINITY, countries } = request;
  const wanted = countries?.map((country) => country.trim().toUpperCase());
  const inCountries = wanted && sitesOf(rows.filter((row) => wanted.includes(row.country_iso.trim().toUpperCase())));
  const selected = existingSites(rows, sites)
    .filter((site) => !isListed(site, excludeSites))
    .filter((site) => site >= fromSite && site <= toSite && (inCountries?.includes(site) ?? true));
  if (selected.length === 0) {
    throw new InputError('No site of the source table is selected. Check the sites and countries.');
  }
  return selected;
}
