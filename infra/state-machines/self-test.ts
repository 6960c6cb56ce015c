import { Duration } from 'aws-cdk-lib';
import {
  type Chain,
  Choice,
  Condition,
  type IStateMachine,
  JsonPath,
  type StateMachine,
  Succeed,
  TaskInput,
} from 'aws-cdk-lib/aws-stepfunctions';
import type { Construct } from 'constructs';
import { StateMachineBuilder, type StateMachineProps } from './builder.ts';

type Props = StateMachineProps & { readonly runMachine: IStateMachine; readonly rolloutMachine: IStateMachine };

/** Sends a built-in lake through the other state machines, for `doctor --aws`. Its output lists the findings. */
export class SelfTestMachine extends StateMachineBuilder {
  readonly machine: StateMachine;

  constructor(scope: Construct, id: string, props: Props) {
    super(scope, id, props);
    const advance = this.task('Advance', 'self-test');
    const choice = new Choice(this, 'NextTrial').when(
      Condition.stringEquals('$.machine', 'none'),
      new Succeed(this, 'Done'),
    );
    const trial = (state: string, stateMachine: IStateMachine): Chain =>
      this.execute(state, {
        stateMachine,
        name: JsonPath.stringAt('$.next.name'),
        input: TaskInput.fromJsonPathAt('$.next.input'),
      })
        .addCatch(advance, { resultPath: '$.error' })
        .next(advance);
    choice
      .when(Condition.stringEquals('$.machine', 'run'), trial('Run', props.runMachine))
      .otherwise(trial('RollOut', props.rolloutMachine));
    this.machine = this.define('self-test', this.start().next(advance).next(choice), Duration.hours(3));
  }
}
