import { type RolloutRequest, rollOutSite } from '../rollout/cloud-steps.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda((context, { request, item }: { request: RolloutRequest; item: number }) =>
  rollOutSite(context, request, item),
);
