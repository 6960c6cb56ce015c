import { loadBatch } from '../backfill/cloud/batches.ts';
import type { Backfill } from '../backfill/cloud/state.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda((context, { backfill, batch }: { backfill: Backfill; batch: number }) =>
  loadBatch(context, backfill, batch),
);
