import { listReviews } from '../runs/cloud/backfill/summary.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda(listReviews);
