import { Duration } from 'aws-cdk-lib';
import { Pass, type StateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import type { Construct } from 'constructs';
import { StateMachineBuilder, type StateMachineProps } from './builder.ts';

/** Compares, cuts over or rolls back from inside the VPC, for a domain that the operator's machine cannot reach. */
export class RolloutMachine extends StateMachineBuilder {
  readonly machine: StateMachine;

  constructor(scope: Construct, id: string, props: StateMachineProps) {
    super(scope, id, props);
    const rollOutSite = this.sharedTask('RollOutSite', 'rollout');
    const parameters = { 'site.$': '$.item', failed: true, 'message.$': '$.error.Error' };
    rollOutSite.addCatch(new Pass(this, 'SiteFailed', { parameters }), { resultPath: '$.error' });

    const definition = this.start()
      .next(this.sharedTask('ListSites', 'rollout'))
      .next(
        this.forEach('RollOut', { items: '$.sites', with: 'request', atOnce: 2, resultPath: '$.results' }, rollOutSite),
      )
      .next(this.sharedTask('Summarise', 'rollout'))
      .next(this.failIfAnyFailed('RolloutFailed'));
    this.machine = this.define('rollout', definition, Duration.days(2));
  }
}
