import { saveBatches } from '../runs/cloud/backfill/batches.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda(saveBatches);
