import type { CloudRun } from '../run/cloud/state.ts';
import { openIndexInCloud } from '../run/cloud/write-and-finish.ts';
import type { Counted } from '../run/run.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda((context, { run }: { run: CloudRun & Counted }) => openIndexInCloud(context, run));
