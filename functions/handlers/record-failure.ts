import { recordCloudFailure } from '../runs/cloud/record-failure.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda(recordCloudFailure);
