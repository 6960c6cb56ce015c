import type { CloudRun } from '../run/cloud/state.ts';
import { openIndexInCloud } from '../run/cloud/write-and-finish.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda((context, { run }: { run: CloudRun }) => openIndexInCloud(context, run));
