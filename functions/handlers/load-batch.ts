import { type Backfill, loadBatch } from '../runs/cloud/backfill.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda((context, { backfill, batch }: { backfill: Backfill; batch: number }) =>
  loadBatch(context, backfill, batch),
);
