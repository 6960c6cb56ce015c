import type { CloudRun } from '../runs/cloud/state.ts';
import { openIndexInCloud } from '../runs/cloud/write.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda((context, { run }: { run: CloudRun }) => openIndexInCloud(context, run));
