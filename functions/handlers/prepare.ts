import { prepareInCloud } from '../runs/cloud/prepare.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda(prepareInCloud);
