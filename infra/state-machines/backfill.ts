import { Duration } from 'aws-cdk-lib';
import {
  Choice,
  Condition,
  Fail,
  IntegrationPattern,
  type IStateMachine,
  JsonPath,
  type StateMachine,
  Succeed,
  TaskInput,
} from 'aws-cdk-lib/aws-stepfunctions';
import {
  StepFunctionsStartExecution,
  type StepFunctionsStartExecutionProps,
} from 'aws-cdk-lib/aws-stepfunctions-tasks';
import type { Construct } from 'constructs';
import { backingOff, StateMachineBuilder, type StateMachineProps } from './builder.ts';

type Props = StateMachineProps & { readonly runMachine: IStateMachine };

const { DISCARD } = JsonPath;

/** Plans the sites, runs what is due in batches, reviews the sites that are being rolled out, and sums up. */
export class BackfillMachine extends StateMachineBuilder {
  readonly machine: StateMachine;

  constructor(scope: Construct, id: string, props: Props) {
    super(scope, id, props);
    const { machine: batchMachine } = new BatchMachine(this, 'Batch', props);
    const planSite = this.sharedTask('PlanSite', 'plan-backfill', DISCARD);
    const runBatch = execute(this, 'RunBatch', {
      stateMachine: batchMachine,
      input: TaskInput.fromObject({ 'backfill.$': '$.backfill', 'batch.$': '$.item' }),
    });
    const reviewSite = this.task('ReviewSite', 'review', DISCARD);
    const failed = new Fail(this, 'Failed', { error: 'BackfillFailed', causePath: '$.message' });

    const definition = this.start()
      .next(this.sharedTask('ListSites', 'plan-backfill'))
      .next(this.forEach('Plan', { items: '$.sites', with: 'backfill', atOnce: 10 }, this.continueOnError(planSite)))
      .next(this.sharedTask('CutBatches', 'track-backfill', '$.batches'))
      // A batch runs one period at a time, so this is also the number of Athena queries at once.
      .next(
        this.forEach(
          'Run',
          { items: '$.batches', with: 'backfill', atOnce: props.deployment.aws.runsAtOnce },
          this.continueOnError(runBatch),
        ),
      )
      .next(this.sharedTask('ListReviews', 'track-backfill', '$.reviews'))
      .next(
        this.forEach('Review', { items: '$.reviews', with: 'backfill', atOnce: 2 }, this.continueOnError(reviewSite)),
      )
      .next(this.sharedTask('Summarise', 'track-backfill'))
      .next(
        new Choice(this, 'AnyFailed')
          .when(Condition.numberGreaterThan('$.failed', 0), failed)
          .otherwise(new Succeed(this, 'Done')),
      );
    this.machine = this.define('backfill', definition, Duration.days(60));
  }
}

/** A few hundred periods, in an execution with a history of its own. */
class BatchMachine extends StateMachineBuilder {
  readonly machine: StateMachine;

  constructor(scope: Construct, id: string, props: Props) {
    super(scope, id, props);
    const runPeriod = execute(this, 'RunPeriod', {
      stateMachine: props.runMachine,
      name: JsonPath.stringAt('$.item.name'),
      input: TaskInput.fromJsonPathAt('$.item.input'),
    });
    const definition = this.sharedTask('LoadBatch', 'track-backfill', '$.runs')
      .next(this.forEach('Run', { items: '$.runs', with: 'batch', atOnce: 1 }, this.continueOnError(runPeriod)))
      .next(this.sharedTask('RecordBatch', 'track-backfill'));
    this.machine = this.define('backfill-batch', definition, Duration.days(30));
  }
}

/** Starts another state machine and waits for it. What it came to is read from its records afterwards. */
function execute(
  scope: Construct,
  state: string,
  props: StepFunctionsStartExecutionProps,
): StepFunctionsStartExecution {
  const task = new StepFunctionsStartExecution(scope, state, {
    ...props,
    integrationPattern: IntegrationPattern.RUN_JOB,
    resultPath: DISCARD,
  });
  // Only a start that was turned away is retried: a run that failed has had its own retries.
  const turnedAway = [
    'ExecutionLimitExceededException',
    'SdkClientException',
    'AWSStepFunctionsException',
    'ThrottlingException',
  ];
  task.addRetry(
    backingOff(
      turnedAway.map((error) => `StepFunctions.${error}`),
      5,
      6,
    ),
  );
  return task;
}
