import { listSites } from '../runs/cloud/plan-backfill.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda(listSites);
