import { saveBatches } from '../runs/cloud/backfill.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda(saveBatches);
