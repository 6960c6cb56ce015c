import { Duration, Size, Stack } from 'aws-cdk-lib';
import { Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Architecture, Code, type FunctionProps, Function as Lambda, Runtime } from 'aws-cdk-lib/aws-lambda';
import { LogGroup, RetentionDays } from 'aws-cdk-lib/aws-logs';
import { Construct } from 'constructs';
import { ENVIRONMENT } from '../functions/run/cloud/environment.ts';
import { ConfigError } from '../functions/support/errors.ts';
import { packagePath } from '../functions/support/package-root.ts';
import { acknowledge } from './acknowledge.ts';
import type { Deployment } from './deployment.ts';
import { LAMBDAS, type LambdaName, type LambdaSpec } from './lambda-specs.ts';
import { allow, grantNeeds } from './permissions.ts';

/** Lambda allows 4,096 bytes of environment. The rest is for the other variables, and for names that CloudFormation fills in. */
const MAX_SETTINGS_BYTES = 3400;

const NETWORK_ACTIONS = [
  'ec2:AssignPrivateIpAddresses',
  'ec2:CreateNetworkInterface',
  'ec2:DeleteNetworkInterface',
  'ec2:DescribeNetworkInterfaces',
  'ec2:DescribeSubnets',
  'ec2:UnassignPrivateIpAddresses',
];

/** Makes the Lambdas, each with a role of its own. They share a log group, so that one query follows a whole run. */
export class Lambdas extends Construct {
  readonly logGroup = new LogGroup(this, 'Logs', { retention: RetentionDays.THREE_MONTHS });
  readonly #deployment: Deployment;

  constructor(scope: Construct, id: string, deployment: Deployment) {
    super(scope, id);
    this.#deployment = deployment;
    const excess = Buffer.byteLength(JSON.stringify(deployment.settings)) - MAX_SETTINGS_BYTES;
    if (excess > 0) {
      throw new ConfigError(
        `The settings are ${excess} bytes too long for a Lambda's environment. Shorten QUERY_STR or REGEX.`,
      );
    }
  }

  get(name: LambdaName): Lambda {
    return (this.node.tryFindChild(name)?.node.findChild('Function') as Lambda | undefined) ?? this.create(name);
  }

  create(
    name: LambdaName,
    { environment, recursiveLoop }: Pick<FunctionProps, 'environment' | 'recursiveLoop'> = {},
  ): Lambda {
    const { aws, settings } = this.#deployment;
    const spec: LambdaSpec = LAMBDAS[name];
    const scope = new Construct(this, name);
    const role = new Role(scope, 'Role', { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
    allow(role, ['logs:CreateLogStream', 'logs:PutLogEvents'], [this.logGroup.logGroupArn]);
    grantNeeds(role, spec, this.#deployment);
    const placement = this.#placement(spec);
    if (placement.vpc) allow(role, NETWORK_ACTIONS, ['*']);
    const network = placement.vpc ? ' Lambda requires * for the network interfaces of a function in a VPC.' : '';
    acknowledge(role, 'IAM5', `Keys and index names are made at run time, so access is by their prefix.${network}`);

    acknowledge(scope, 'L1', 'Node 24 is the newest release that the bundles are written for.');

    return new Lambda(scope, 'Function', {
      description: `${aws.name}: ${name}`,
      code: Code.fromAsset(packagePath('dist/lambdas', name)),
      handler: 'index.handler',
      runtime: Runtime.NODEJS_24_X,
      architecture: Architecture.ARM_64,
      memorySize: spec.megabytes,
      ephemeralStorageSize: spec.diskGibibytes ? Size.gibibytes(spec.diskGibibytes) : undefined,
      timeout: Duration.minutes(spec.minutes),
      role,
      recursiveLoop,
      logGroup: this.logGroup,
      ...placement,
      environment: {
        [ENVIRONMENT.settings]: Stack.of(this).toJsonString(settings),
        POWERTOOLS_SERVICE_NAME: aws.name,
        // The runtime ships RDS's certificate authorities, but Node loads them only when told to.
        ...(spec.sources && 'host' in settings.sources && { NODE_EXTRA_CA_CERTS: '/var/runtime/ca-cert.pem' }),
        ...environment,
      },
    });
  }

  /** Only the Lambdas that talk to the database or to OpenSearch go into the VPC. */
  #placement(spec: LambdaSpec): Pick<FunctionProps, 'vpc' | 'vpcSubnets' | 'securityGroups'> {
    const { network, settings } = this.#deployment;
    if (!network || !(spec.search || (spec.sources && 'host' in settings.sources))) return {};
    return { vpc: network.vpc, vpcSubnets: network.subnets, securityGroups: [...network.securityGroups] };
  }
}
