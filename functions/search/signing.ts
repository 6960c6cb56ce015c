// In a file of its own, so that only a cluster that wants signatures loads it.

import { defaultProvider } from '@aws-sdk/credential-provider-node';
import type { ClientOptions } from '@opensearch-project/opensearch';
import { AwsSigv4Signer } from '@opensearch-project/opensearch/aws-v3';

export const signingOptions = (region: string): ClientOptions =>
  AwsSigv4Signer({ region, service: 'es', getCredentials: defaultProvider() });
