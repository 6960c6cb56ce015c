import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { App, Stack } from 'aws-cdk-lib';
import { UsageStatsPipeline } from '../../infra/index.ts';

export const ACCOUNT = '123456789012';
export const REGION = 'us-east-1';

export const arn = (service, resource) => `arn:aws:${service}:${REGION}:${ACCOUNT}:${resource}`;

/** `prepare` may add to the app, and gives more props. */
export function synthesize(configFile, outdir, prepare = (_stack) => ({})) {
  // With staging off, the assets' manifest points at the bundles in dist/ and nothing is copied.
  const app = new App({ outdir, context: { 'aws:cdk:disable-asset-staging': true } });
  const stack = new Stack(app, 'Test');
  new UsageStatsPipeline(stack, 'Pipeline', { configFile, ...prepare(stack) });
  const { template } = app.synth().getStackByName('Test');
  const { files } = JSON.parse(readFileSync(join(outdir, 'Test.assets.json'), 'utf8'));
  const assets = Object.values(files).flatMap(({ source, destinations }) =>
    Object.values(destinations).map(({ objectKey }) => [objectKey, source.path]),
  );
  return { stack, template, assets: new Map(assets) };
}

/** The template's resources as CloudFormation would leave them. `prefix` stands for its random part of a name. */
export class Deployed {
  constructor(template, prefix = 'test') {
    const resolve = resolver(template.Resources, prefix);
    this.resources = Object.entries(template.Resources).map(([id, { Type, Properties }]) => ({
      ...resolve(Properties ?? {}),
      id,
      type: Type,
      ref: resolve({ Ref: id }),
      arn: resolve({ 'Fn::GetAtt': [id, 'Arn'] }),
    }));
  }

  all(type) {
    return this.resources.filter((resource) => resource.type === `AWS::${type}`);
  }

  /** Ours, without the one that CDK adds to switch on the bucket's events. */
  get lambdas() {
    return this.all('Lambda::Function')
      .filter(({ id }) => id.startsWith('Pipeline'))
      .map((lambda) => ({ ...lambda, name: lambda.Description.split(': ')[1] }));
  }

  get machines() {
    return this.all('StepFunctions::StateMachine').map((machine) => ({
      ...machine,
      definition: JSON.parse(machine.DefinitionString),
    }));
  }

  machine(name) {
    return this.machines.find(({ StateMachineName }) => StateMachineName.endsWith(`-${name}`));
  }

  statementsOf(roleArn) {
    const { ref } = this.all('IAM::Role').find((role) => role.arn === roleArn);
    return this.all('IAM::Policy')
      .filter(({ Roles }) => Roles.includes(ref))
      .flatMap(({ PolicyDocument }) => PolicyDocument.Statement);
  }
}

/** Every state of a definition, those inside a Map too. */
export const statesOf = (definition) =>
  Object.entries(definition.States).flatMap(([name, state]) => [
    { ...state, name },
    ...(state.ItemProcessor ? statesOf(state.ItemProcessor) : []),
  ]);

function resolver(resources, prefix) {
  const pseudo = {
    'AWS::AccountId': ACCOUNT,
    'AWS::Region': REGION,
    'AWS::Partition': 'aws',
    'AWS::URLSuffix': 'amazonaws.com',
  };
  const attributes = (id) => {
    const { Type, Properties = {} } = resources[id];
    const name = `${prefix}-${id.toLowerCase()}`.slice(0, 63);
    switch (Type) {
      case 'AWS::S3::Bucket':
        return { Ref: name, Arn: `arn:aws:s3:::${name}` };
      case 'AWS::SQS::Queue':
        return { Ref: `http://127.0.0.1/${ACCOUNT}/${name}`, Arn: arn('sqs', name), QueueName: name };
      case 'AWS::Lambda::Function':
        return { Ref: name, Arn: arn('lambda', `function:${name}`) };
      case 'AWS::IAM::Role':
        return { Ref: id, Arn: `arn:aws:iam::${ACCOUNT}:role/${id}` };
      // Sources disagree on this, so take the form that is not the table's name.
      case 'AWS::Glue::Table':
        return { Ref: `database|${Properties.TableInput.Name}` };
      case 'AWS::Logs::LogGroup':
        return { Ref: name, Arn: arn('logs', `log-group:${name}:*`) };
      case 'AWS::StepFunctions::StateMachine': {
        const machine = arn('states', `stateMachine:${Properties.StateMachineName}`);
        return { Ref: machine, Arn: machine };
      }
      default: {
        const ref = Properties.Name ?? Properties.DatabaseInput?.Name ?? name;
        return { Ref: ref, Arn: arn('other', ref) };
      }
    }
  };
  const functions = {
    Ref: (id) => pseudo[id] ?? attributes(id).Ref,
    'Fn::GetAtt': ([id, attribute]) => attributes(id)[attribute],
    'Fn::Join': ([separator, parts]) => parts.join(separator),
    'Fn::Split': ([separator, text]) => text.split(separator),
    'Fn::Select': ([index, list]) => list[index],
    'Fn::Sub': (text) => text.replace(/\$\{(.+?)\}/g, (_, name) => pseudo[name]),
  };
  const resolve = (value) => {
    if (Array.isArray(value)) return value.map(resolve);
    if (typeof value !== 'object' || value === null) return value;
    const entries = Object.entries(value).map(([key, inner]) => [key, resolve(inner)]);
    const [[key, argument] = []] = entries;
    return entries.length === 1 && key in functions ? functions[key](argument) : Object.fromEntries(entries);
  };
  return resolve;
}
