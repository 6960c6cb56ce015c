import { prepareInCloud } from '../run/cloud/plan-conform.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda(prepareInCloud);
