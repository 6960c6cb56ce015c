import { recordBatch } from '../runs/cloud/backfill/batches.ts';
import type { Backfill } from '../runs/cloud/backfill/state.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda((context, { backfill, batch }: { backfill: Backfill; batch: number }) =>
  recordBatch(context, backfill, batch),
);
