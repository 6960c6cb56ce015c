import { advanceSelfTest } from '../diagnostics/self-test/self-test.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda(advanceSelfTest);
