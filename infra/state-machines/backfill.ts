import { Duration } from 'aws-cdk-lib';
import { type IStateMachine, JsonPath, type StateMachine, TaskInput } from 'aws-cdk-lib/aws-stepfunctions';
import type { Construct } from 'constructs';
import { StateMachineBuilder, type StateMachineProps } from './builder.ts';

type Props = StateMachineProps & { readonly runMachine: IStateMachine };

const { DISCARD } = JsonPath;

/** Plans the sites, runs what is due in batches, reviews the sites that are being rolled out, and summarises. */
export class BackfillMachine extends StateMachineBuilder {
  readonly machine: StateMachine;

  constructor(scope: Construct, id: string, props: Props) {
    super(scope, id, props);
    const { machine: batchMachine } = new BatchMachine(this, 'Batch', props);
    const planSite = this.sharedTask('PlanSite', 'plan-backfill', DISCARD);
    const runBatch = this.execute('RunBatch', {
      stateMachine: batchMachine,
      input: TaskInput.fromObject({ 'backfill.$': '$.backfill', 'batch.$': '$.item' }),
    });
    const reviewSite = this.task('ReviewSite', 'review', DISCARD);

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
      .next(this.failIfAnyFailed('BackfillFailed'));
    this.machine = this.define('backfill', definition, Duration.days(60));
  }
}

/** Runs a few hundred periods. Each batch is a separate execution, so it has its own history limit. */
class BatchMachine extends StateMachineBuilder {
  readonly machine: StateMachine;

  constructor(scope: Construct, id: string, props: Props) {
    super(scope, id, props);
    const runPeriod = this.execute('RunPeriod', {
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
