import { mergeIntoChunks } from '../runs/cloud/merge.ts';
import type { CloudRun } from '../runs/cloud/state.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda((context, { run, item }: { run: CloudRun; item: number }) =>
  mergeIntoChunks(context, run, item),
);
