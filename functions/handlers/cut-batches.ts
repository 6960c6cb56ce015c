import { saveBatches } from '../backfill/cloud/batches.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda(saveBatches);
