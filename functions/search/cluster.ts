import type { Client, ClientOptions } from '@opensearch-project/opensearch';
import type { SearchSettings } from '../config/search-settings.ts';
import { credentialsFor } from '../config/secrets.ts';
import { messageOf, SearchError, UnavailableError } from '../support/errors.ts';
import { MAX_ATTEMPTS, RETRYABLE_STATUSES, withRetries } from './retries.ts';

/** OpenSearch answered with an error. */
export class RefusedError extends SearchError {
  readonly status: number;
  /** Such as `index_not_found_exception`. */
  readonly type: string | undefined;

  constructor(message: string, status: number, type: string | undefined) {
    super(message);
    this.status = status;
    this.type = type;
  }
}

interface ClientError extends Error {
  readonly meta?: { statusCode?: number | null; body?: { error?: { type?: string } } };
}

const REQUEST_TIMEOUT_MS = 120_000;
const NETWORK_FAULTS = ['ConnectionError', 'TimeoutError', 'NoLivingConnectionsError'];
const REMEDIES: Readonly<Record<number, string>> = {
  401: 'Check the credentials in ELASTIC_URL or its secret.',
  403: "Check the user's permissions, and that the index has no write block.",
  413: 'Lower [OUTPUT] MAX_REQUEST_BYTES.',
};

const clusters = new WeakMap<SearchSettings, Cluster>();

/** Returns one cluster for each settings object, so that runs share connections. It connects on first use. */
export function clusterFor(settings: SearchSettings): Cluster {
  const cluster = clusters.get(settings) ?? new Cluster(settings);
  clusters.set(settings, cluster);
  return cluster;
}

/** The official client, with the same retries and error messages for every request. */
export class Cluster {
  readonly settings: SearchSettings;
  readonly #maxAttempts: number;
  #client: Promise<Client> | undefined;

  constructor(settings: SearchSettings, maxAttempts: number = MAX_ATTEMPTS) {
    this.settings = settings;
    this.#maxAttempts = maxAttempts;
  }

  /**
   * Makes a call and returns its body. After overload or a lost connection it calls again, so the call must be safe
   * to repeat. `what` completes the sentence "OpenSearch refused to …".
   */
  send<Body>(
    what: string,
    call: (client: Client) => Promise<{ body: unknown }>,
    onRetry?: (cause: string) => void,
  ): Promise<Body> {
    return withRetries(async (attempt) => {
      const client = await this.#connected();
      try {
        return (await call(client)).body as Body;
      } catch (error) {
        const { name, meta } = error as ClientError;
        const status = name === 'ResponseError' ? (meta?.statusCode ?? 0) : 0;
        const cause = `${status ? `${status} ` : ''}${messageOf(error)}`;
        if (status === 401 && attempt === 1 && this.settings.secretArn) {
          // The secret may have been rotated since this process read it.
          this.#client = undefined;
        } else if (!RETRYABLE_STATUSES.includes(status) && !NETWORK_FAULTS.includes(name)) {
          if (!status) throw error;
          const message = `OpenSearch refused to ${what} (${cause}). ${REMEDIES[status] ?? ''}`;
          throw new RefusedError(message.trim(), status, meta?.body?.error?.type);
        }
        if (attempt < this.#maxAttempts) onRetry?.(cause);
        const remedy = "Check ELASTIC_URL and the cluster's health, then run again.";
        throw new UnavailableError(`Cannot ${what} at ${this.settings.url} (${cause}). ${remedy}`);
      }
    }, this.#maxAttempts);
  }

  /** Like `send`, but returns undefined if the answer is 404. */
  find<Body>(what: string, call: (client: Client) => Promise<{ body: unknown }>): Promise<Body | undefined> {
    return this.send<Body>(what, call).catch((error: unknown) => {
      if (error instanceof RefusedError && error.status === 404) return undefined;
      throw error;
    });
  }

  #connected(): Promise<Client> {
    this.#client ??= connect(this.settings).catch((error: unknown) => {
      this.#client = undefined;
      throw error;
    });
    return this.#client;
  }
}

async function connect(settings: SearchSettings): Promise<Client> {
  const { Client } = await import('@opensearch-project/opensearch');
  const options = { node: settings.url, maxRetries: 0, requestTimeout: REQUEST_TIMEOUT_MS };
  return new Client({ ...options, ...(await authentication(settings)) });
}

async function authentication(settings: SearchSettings): Promise<ClientOptions> {
  if (settings.signingRegion) {
    const { AwsSigv4Signer } = await import('@opensearch-project/opensearch/aws-v3');
    const { defaultProvider } = await import('@aws-sdk/credential-provider-node');
    return AwsSigv4Signer({ region: settings.signingRegion, service: 'es', getCredentials: defaultProvider() });
  }
  const { username, password = '' } = await credentialsFor(settings);
  // The client's own `auth` option would percent-decode the password a second time.
  return username
    ? { headers: { authorization: `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}` } }
    : {};
}
