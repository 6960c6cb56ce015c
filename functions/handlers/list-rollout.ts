import { listRollout } from '../rollout/cloud-steps.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda(listRollout);
