import { mapIntoPartitions } from '../run/cloud/map-and-merge.ts';
import type { CloudRun } from '../run/cloud/state.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda((context, { run }: { run: CloudRun }) => mapIntoPartitions(context, run));
