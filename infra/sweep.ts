import { TimeZone } from 'aws-cdk-lib';
import { Schedule, ScheduleExpression, ScheduleTargetInput } from 'aws-cdk-lib/aws-scheduler';
import { StepFunctionsStartExecution } from 'aws-cdk-lib/aws-scheduler-targets';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import type { IStateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import { Construct } from 'constructs';
import type { BackfillInput } from '../functions/backfill/request.ts';
import type { Deployment } from './deployment.ts';

interface SweepProps {
  readonly deployment: Deployment;
  readonly backfillMachine: IStateMachine;
  readonly deadLetters: IQueue;
}

/** A daily backfill of the last days, which runs any period whose events were lost. */
export class Sweep extends Construct {
  constructor(scope: Construct, id: string, { deployment: { aws }, backfillMachine, deadLetters }: SweepProps) {
    super(scope, id);
    const input: BackfillInput = { sites: 'all', lookBackDays: aws.lookBackDays, sweep: true };
    new Schedule(this, 'Schedule', {
      description: `${aws.name}: the daily sweep`,
      schedule: ScheduleExpression.cron({ minute: '0', hour: String(aws.sweepHour), timeZone: TimeZone.ETC_UTC }),
      target: new StepFunctionsStartExecution(backfillMachine, {
        input: ScheduleTargetInput.fromObject(input),
        deadLetterQueue: deadLetters,
      }),
    });
  }
}
