import type { CloudRun } from '../runs/cloud/state.ts';
import { writeStoredChunk } from '../runs/cloud/write.ts';
import type { Opened } from '../runs/run.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda((context, { run, item }: { run: CloudRun & Opened; item: string }) =>
  writeStoredChunk(context, run, item),
);
