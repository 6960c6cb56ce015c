import { Duration } from 'aws-cdk-lib';
import {
  EndpointType,
  LambdaIntegration,
  ResponseTransferMode,
  ResponseType,
  RestApi,
} from 'aws-cdk-lib/aws-apigateway';
import type { IRole } from 'aws-cdk-lib/aws-iam';
import type { CfnFunction, Function as Lambda } from 'aws-cdk-lib/aws-lambda';
import { Asset } from 'aws-cdk-lib/aws-s3-assets';
import { Construct } from 'constructs';
import { type ApiSettings, readApiSettings } from '../functions/config/report-settings.ts';
import { readIni } from '../functions/config/settings.ts';
import { type CounterException, exception } from '../functions/reports/counter/exceptions.ts';
import { ENVIRONMENT } from '../functions/run/cloud/environment.ts';
import { isS3 } from '../functions/storage/location.ts';
import { acknowledge } from './acknowledge.ts';
import type { Deployment } from './deployment.ts';
import { LAMBDAS } from './lambda-specs.ts';
import type { Lambdas } from './lambdas.ts';
import { allow, grantSecret, objectArn } from './permissions.ts';

interface CounterApiProps {
  readonly configFile: string;
  readonly deployment: Deployment;
  readonly lambdas: Lambdas;
}

const REQUESTS_PER_SECOND = 10;

/**
 * COUNTER's API: one read-only Lambda behind API Gateway, which streams its answers.
 * A function URL would be simpler, but it cannot stream from a VPC.
 */
export class CounterApi extends Construct {
  /** Does nothing unless `[COUNTER] DEPLOY_API` is true. */
  static addIfWanted(scope: Construct, props: CounterApiProps): void {
    if (readIni(props.configFile).boolean('COUNTER', 'DEPLOY_API')) new CounterApi(scope, 'CounterApi', props);
  }

  constructor(scope: Construct, id: string, { configFile, deployment, lambdas }: CounterApiProps) {
    super(scope, id);
    const settings = this.#cloudSettings(configFile);
    const lambda = lambdas.create('counter-api', {
      environment: { [ENVIRONMENT.counterApi]: JSON.stringify(settings) },
    });
    // Each instance of a Lambda takes one request, so only Lambda itself can apply the limit.
    (lambda.node.defaultChild as CfnFunction).reservedConcurrentExecutions = settings.maxConcurrent;
    grantReads(lambda.role as IRole, settings, deployment);
    this.#addGateway(lambda, `${deployment.aws.name}-counter`);
  }

  /** With no key, and with a local file of items replaced by an uploaded copy. */
  #cloudSettings(configFile: string): ApiSettings {
    const ini = readIni(configFile);
    const local = readApiSettings(ini, configFile);
    if (!local.isPublic && !local.keysSecretArn) {
      const remedy = 'Store them in Secrets Manager, and set API_KEYS_SECRET_ARN.';
      ini.refuse('COUNTER', 'API_KEYS', `must not go into a template. ${remedy}`);
    }
    const path = local.itemsFile;
    if (!path || isS3(path)) return { ...local, keys: [] };
    const { s3BucketName, s3ObjectKey } = new Asset(this, 'Items', { path });
    return { ...local, keys: [], itemsFile: `s3://${s3BucketName}/${s3ObjectKey}` };
  }

  #addGateway(lambda: Lambda, restApiName: string): void {
    const api = new RestApi(this, 'Gateway', {
      restApiName,
      // An edge endpoint would end a request after 30 seconds without data, and a regional one waits 5 minutes.
      endpointTypes: [EndpointType.REGIONAL],
      cloudWatchRole: false,
      deployOptions: {
        stageName: 'counter',
        throttlingRateLimit: REQUESTS_PER_SECOND,
        throttlingBurstLimit: REQUESTS_PER_SECOND,
      },
    });
    const integration = new LambdaIntegration(lambda, {
      responseTransferMode: ResponseTransferMode.STREAM,
      timeout: Duration.minutes(LAMBDAS['counter-api'].minutes),
      allowTestInvoke: false,
    });
    api.root.addResource('{proxy+}').addMethod('GET', integration);

    const answer = (id: string, type: ResponseType, statusCode: string, body: CounterException): void =>
      void api.addGatewayResponse(id, { type, statusCode, templates: { 'application/json': JSON.stringify(body) } });
    answer(
      'TooMany',
      ResponseType.THROTTLED,
      '429',
      exception(1020, `The limit is ${REQUESTS_PER_SECOND} requests per second.`),
    );
    // API Gateway reports a Lambda that is at its concurrency limit as a server error.
    answer('Busy', ResponseType.DEFAULT_5XX, '503', exception(1010, 'Try again in a minute.'));

    for (const rule of ['APIG1', 'APIG6'])
      acknowledge(api, rule, 'The address holds the key. The Lambda logs each request without it.');
    for (const rule of ['APIG2', 'APIG4', 'COG4'])
      acknowledge(api, rule, "The Lambda checks the key and the request, to answer with COUNTER's codes.");
    acknowledge(api, 'APIG3', 'The API only reads, and both its rate and its concurrency are limited.');
  }
}

function grantReads(role: IRole, { itemsFile, keysSecretArn }: ApiSettings, deployment: Deployment): void {
  const { settings, aws } = deployment;
  grantSecret(role, keysSecretArn, deployment);
  if (itemsFile) allow(role, ['s3:GetObject'], [objectArn(itemsFile)]);
  if (settings.search.signingRegion) {
    allow(role, ['es:ESHttpPost', 'es:ESHttpDelete'], [`${aws.openSearchDomainArn}/_search/scroll`]);
  }
}
