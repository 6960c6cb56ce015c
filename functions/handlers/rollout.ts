import { type RolloutRequest, rollOutSite } from '../runs/cloud/rollout.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda((context, { request, item }: { request: RolloutRequest; item: number }) =>
  rollOutSite(context, request, item),
);
