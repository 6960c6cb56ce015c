import { listRollout, rollOutSite, summariseRollout } from '../rollout/cloud-steps.ts';
import { lambdaOfSteps } from './support/lambda.ts';

export const handler = lambdaOfSteps({ ListSites: listRollout, RollOutSite: rollOutSite, Summarise: summariseRollout });
