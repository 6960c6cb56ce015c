import { listRollout } from '../runs/cloud/rollout.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda(listRollout);
