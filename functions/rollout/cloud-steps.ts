// The steps of the rollout's state machine. They do what the verbs of the same names do, from the AWS console.

import * as z from 'zod/mini';
import { contextOfSite } from '../cloud/self-test-context.ts';
import type { CloudContext, Started } from '../cloud/state.ts';
import { parsePeriod } from '../config/period.ts';
import { flag, parseInput, sites } from '../run/request.ts';
import type { Context } from '../run/run.ts';
import { InputError, isFinal } from '../support/errors.ts';
import { compareSite, storeComparison } from './compare-site.ts';
import { cutover } from './cutover.ts';
import { rollback } from './rollback.ts';
import { indexedSites } from './sites.ts';

const rolloutRequest = z.strictObject(
  {
    action: z.enum(['compare', 'cutover', 'rollback'], 'must be "compare", "cutover" or "rollback"'),
    sites,
    period: z.optional(z.string('must be text, as in "2025-01"')),
    acceptDifferences: flag,
    dryRun: flag,
  },
  'must be an object',
);

export interface RolloutRequest extends z.infer<typeof rolloutRequest> {
  /** Each site's share of the payload. The log has the whole message. */
  readonly messageLength: number;
}

export interface SiteResult {
  readonly site: number;
  readonly failed: boolean;
  readonly message: string;
}

const MESSAGE_BUDGET = 100_000;
const FAILURES_NAMED = 20;

export async function listRollout(
  { settings }: Context,
  { input }: Started,
): Promise<{ request: RolloutRequest; sites: number[] }> {
  const request = parseInput(rolloutRequest, input, '{"action":"cutover","sites":[48]}');
  if (request.period && request.action !== 'compare') throw new InputError('Only a comparison takes a period.');
  if (request.period) parsePeriod(request.period);

  const selected = await indexedSites(settings.search, request.sites, request.action);
  return {
    request: { ...request, messageLength: Math.min(1000, Math.floor(MESSAGE_BUDGET / selected.length)) },
    sites: selected,
  };
}

export async function rollOutSite(
  context: CloudContext,
  { request, item: site }: { request: RolloutRequest; item: number },
): Promise<SiteResult> {
  const { failed, message } = await act(contextOfSite(context, site), request, site).catch((error: unknown) => {
    if (!isFinal(error)) throw error;
    return { failed: true, message: error.message };
  });
  context.log[failed ? 'error' : 'info'](message, { site, action: request.action });
  return { site, failed, message: message.slice(0, request.messageLength) };
}

async function act(context: Context, request: RolloutRequest, site: number): Promise<Omit<SiteResult, 'site'>> {
  const { settings } = context;
  const { action, period, acceptDifferences, dryRun } = request;
  if (action === 'compare') {
    const report = await compareSite(settings, site, { period: period ? parsePeriod(period) : undefined, dryRun });
    return { failed: !report.passed, message: await storeComparison(context, report) };
  }
  if (action === 'cutover') {
    const { status, live, previous } = await cutover(settings, site, { acceptDifferences, dryRun });
    return { failed: false, message: `${status}: ${live} is live; the rollback index is ${previous ?? 'none'}.` };
  }
  const { status, live, onlyAfterCutover, changedMonths } = await rollback(settings, site, { dryRun });
  const gaps = [...onlyAfterCutover, ...changedMonths].join(', ') || 'nothing';
  return { failed: false, message: `${status}: ${live} is live. Written only after the cutover: ${gaps}.` };
}

export async function summariseRollout(_: Context, { results: sites }: { results: SiteResult[] }): Promise<object> {
  const failures = sites.filter(({ failed }) => failed);
  const named = failures.slice(0, FAILURES_NAMED).map(({ site, message }) => `Site ${site}: ${message}`);
  return {
    failed: failures.length,
    message: [`${failures.length} of ${sites.length} sites failed.`, ...named].join('\n'),
    sites,
  };
}
