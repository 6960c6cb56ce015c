import type { ISecurityGroup, IVpc, SubnetSelection } from 'aws-cdk-lib/aws-ec2';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import type { ITopic } from 'aws-cdk-lib/aws-sns';

export interface UsageStatsPipelineProps {
  /** The operator's config.ini. It is read during synthesis, and is never uploaded. */
  readonly configFile: string;

  /**
   * Where to place the Lambdas that reach a private database or domain.
   * @default the subnets and security groups in `[AWS]`, or no VPC
   */
  readonly network?: {
    readonly vpc: IVpc;
    /** @default the VPC's private subnets */
    readonly subnets?: SubnetSelection;
    readonly securityGroups: readonly ISecurityGroup[];
  };

  /**
   * The source database's password, as plain text or as `{"username": …, "password": …}`.
   * @default `[AWS] DATABASE_SECRET_ARN`
   */
  readonly databaseSecret?: ISecret;

  /**
   * OpenSearch's password, in the same form.
   * @default `[AWS] OPENSEARCH_SECRET_ARN`
   */
  readonly openSearchSecret?: ISecret;

  /**
   * Where alarms go. It must let CloudWatch publish.
   * @default a new topic
   */
  readonly alarmTopic?: ITopic;
}
