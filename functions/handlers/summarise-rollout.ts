import { describeNotice } from '../backfill/summary.ts';
import type { SiteResult } from '../rollout/cloud-steps.ts';
import { lambda } from './support/lambda.ts';

const FAILURES_NAMED = 20;

export const handler = lambda(async (_context, { results: sites }: { results: SiteResult[] }) => {
  const failures = sites.filter(({ failed }) => failed);
  const lines = [
    `${failures.length} of ${sites.length} sites failed.`,
    ...failures.slice(0, FAILURES_NAMED).map(describeNotice),
  ];
  return { failed: failures.length, message: lines.join('\n'), sites };
});
