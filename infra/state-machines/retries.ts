import { Duration } from 'aws-cdk-lib';
import { JitterType, type RetryProps } from 'aws-cdk-lib/aws-stepfunctions';
import { UnavailableError } from '../../functions/support/errors.ts';

export const backingOff = (errors: string[], firstSeconds: number, maxAttempts: number): RetryProps => ({
  errors,
  interval: Duration.seconds(firstSeconds),
  backoffRate: 2,
  maxDelay: Duration.minutes(2),
  maxAttempts,
  jitterStrategy: JitterType.FULL,
});

/** Every step is safe to repeat. Any other error would only happen again, so it is not retried. */
export const LAMBDA_RETRIES = [
  // A new account may run only 10 Lambdas at once, each for up to 15 minutes. With their jitter these waits add up to
  // about 25 minutes, and never to more than a run's lease.
  backingOff(['Lambda.TooManyRequestsException'], 2, 30),
  // The function never ran. These errors end in seconds.
  backingOff(
    [
      'Lambda.ServiceException',
      'Lambda.AWSLambdaException',
      'Lambda.SdkClientException',
      'Lambda.ClientExecutionTimeoutException',
      'Lambda.ResourceNotReadyException',
    ],
    2,
    8,
  ),
  // The step has already retried for half a minute. Five more attempts cover a node's restart or a database's failover.
  backingOff([new UnavailableError().name], 20, 5),
  // A timeout or a crash is usually caused by the input, and costs minutes each time.
  backingOff(['Sandbox.Timedout', 'Runtime.ExitError', 'Lambda.Unknown'], 10, 1),
];
