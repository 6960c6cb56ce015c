import { conformBatch } from '../run/cloud/conform-batch.ts';
import type { CloudRun } from '../run/cloud/state.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda((context, { run, item }: { run: CloudRun; item: string }) =>
  conformBatch(context, run, item),
);
