import { isSelfTestSite } from '../config/self-test-sites.ts';
import type { CloudRun } from '../run/cloud/state.ts';
import { finishInCloud } from '../run/cloud/write-and-finish.ts';
import { metricsOf } from '../run/metrics.ts';
import type { WriteStats } from '../search/write-documents.ts';
import { lambda, publishMetrics } from './support/lambda.ts';

export const handler = lambda(async (context, { run, writes }: { run: CloudRun; writes: WriteStats[] }) => {
  const { record, isRepeat } = await finishInCloud(context, run, writes);
  if (!isRepeat && !isSelfTestSite(run.request.site)) publishMetrics(metricsOf(record));
  return record;
});
