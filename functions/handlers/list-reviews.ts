import { listReviews } from '../backfill/cloud/end-backfill.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda(listReviews);
