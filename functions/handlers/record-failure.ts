import { recordCloudFailure } from '../run/cloud/failure.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda(recordCloudFailure);
