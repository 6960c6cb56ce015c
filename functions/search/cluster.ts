// Some settings can mean two ways to log in. If the cluster refuses the first, we try the second and then keep it.

import type { Client, ClientOptions } from '@opensearch-project/opensearch';
import { AbortError } from 'p-retry';
import type { SearchSettings } from '../config/search-settings.ts';
import { type Credentials, credentialsFor } from '../config/secrets.ts';
import { ConfigError, ignoring, SearchError, UnavailableError } from '../support/errors.ts';
import { type Failure, failedAnswer, failureOf, MAX_ATTEMPTS, remedyFor, withRetries } from './failures.ts';

export type Call = (client: Client) => Promise<{ body: unknown }>;

type Outcome = { readonly body: unknown; readonly failure?: never } | { readonly failure: Failure };

type Login = () => Promise<ClientOptions>;

interface Session {
  readonly login: Login;
  readonly client: Promise<Client>;
}

const REQUEST_TIMEOUT_MS = 120_000;
const AMAZON_DOMAIN = /\.([a-z]+(?:-[a-z]+)+-\d+)\.(?:es\.amazonaws\.com(?:\.cn)?|on\.aws)$/;

export class Connection {
  readonly #settings: SearchSettings;
  readonly #logins: readonly [Login, Login?];
  readonly #timeoutMs: number;
  #session: Session | undefined;

  constructor(settings: SearchSettings, timeoutMs = REQUEST_TIMEOUT_MS) {
    this.#timeoutMs = timeoutMs;
    this.#settings = settings;
    this.#logins = loginsFor(settings);
  }

  async request(call: Call): Promise<Outcome> {
    const [first, second] = this.#logins;
    this.#session ??= this.#open(first);
    const session = this.#session;
    const outcome = await attempt(session, call).catch((error: unknown) => {
      this.#session = undefined;
      throw error;
    });
    if (!second || !this.#refusesLogin(outcome)) return outcome;

    const other = this.#open(session.login === first ? second : first);
    // This fails if the computer has no AWS credentials. The first refusal then says more.
    const retried = await attempt(other, call).catch(() => outcome);
    if (this.#refusesLogin(retried)) return other.login === second ? retried : outcome;
    this.#session = other;
    return retried;
  }

  #refusesLogin({ failure }: Outcome): boolean {
    const { username, secretArn } = this.#settings;
    if (failure?.status !== 403) return failure?.status === 401;
    return !username && !secretArn && !failure.isTemporary && failure.type !== 'cluster_block_exception';
  }

  #open(login: Login): Session {
    const connect = async (): Promise<Client> => {
      const { Client } = await import('@opensearch-project/opensearch');
      const options = { node: this.#settings.url, maxRetries: 0, requestTimeout: this.#timeoutMs };
      return new Client({ ...options, ...(await login()) });
    };
    return { login, client: connect() };
  }
}

async function attempt({ client }: Session, call: Call): Promise<Outcome> {
  try {
    const { body } = await call(await client);
    // Text in place of JSON comes from something else, such as a login page.
    return typeof body === 'string' ? { failure: failedAnswer(200, `but the answer is not JSON: ${body}`) } : { body };
  } catch (error) {
    const failure = failureOf(error);
    if (!failure) throw error;
    return { failure };
  }
}

function loginsFor(settings: SearchSettings): [Login, Login?] {
  const { url, signingRegion, username, secretArn, asWritten } = settings;
  if (!url)
    throw new ConfigError('This needs a cluster. Add [OUTPUT] with ELASTIC_URL and INDEX_PREFIX to the config file.');
  if (signingRegion) return [() => signed(signingRegion)];
  const configured: Login = async () => basic(await credentialsFor(settings));
  // The pandas job does not percent-decode the password.
  if (asWritten) return [configured, async () => basic(asWritten)];
  // The secret may have been rotated since this process read it.
  if (secretArn) return [configured, () => configured()];
  // The pandas job signs its requests when there is no user.
  const { AWS_REGION, AWS_DEFAULT_REGION } = process.env;
  const region = AMAZON_DOMAIN.exec(new URL(url).hostname)?.[1] || AWS_REGION || AWS_DEFAULT_REGION;
  return region && !username ? [configured, () => signed(region)] : [configured];
}

const signed = async (region: string): Promise<ClientOptions> => (await import('./signing.ts')).signingOptions(region);

/** The client's own `auth` option would percent-decode the password a second time. */
const basic = ({ username, password = '' }: Credentials): ClientOptions =>
  username ? { headers: { authorization: `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}` } } : {};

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

/**
 * What older releases lack, and how each refuses it. The version number cannot tell us: Amazon's compatibility mode
 * reports 7.10.2 for every release, and a user may not be allowed to read it.
 */
const FEATURES = {
  /** Since OpenSearch 2.12. */
  mustExist: /must_exist/,
  /** It came with segment replication, the only set-up that needs it. */
  primaryPreference: /no Preference for/,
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
  readonly #connection: Connection;
  readonly #missingFeatures = new Set<keyof typeof FEATURES>();
  #hasAnswered = false;

  constructor(settings: SearchSettings, maxAttempts: number = MAX_ATTEMPTS, timeoutMs?: number) {
    this.settings = settings;
    this.#maxAttempts = maxAttempts;
    this.#connection = new Connection(settings, timeoutMs);
  }

  /**
   * Makes a call and returns its body. After overload or a lost connection it calls again, so the call must be safe
   * to repeat. `what` completes the sentence "OpenSearch refused to …".
   */
  send<Body>(what: string, call: Call, onRetry?: (cause: string) => void): Promise<Body> {
    return withRetries(async (attempt) => {
      const outcome = await this.#connection.request(call);
      const { failure } = outcome;
      this.#hasAnswered ||= failure?.status !== 0;
      if (!failure) return outcome.body as Body;

      const { status, type, cause } = failure;
      const remedy = remedyFor(failure);
      if (!failure.isTemporary) {
        throw new RefusedError(`OpenSearch refused to ${what} (${cause}). ${remedy ?? ''}`.trim(), status, type);
      }
      const unavailable = new UnavailableError(
        `Cannot ${what} at ${this.settings.url} (${cause}). ${remedy ?? "Check ELASTIC_URL and the cluster's health, then run again."}`,
      );
      // The address is probably wrong, and a person is waiting. A scheduled job waits, since the cluster may be restarting.
      if (!this.#hasAnswered && process.stderr.isTTY) throw new AbortError(unavailable);
      if (attempt < this.#maxAttempts) onRetry?.(cause);
      throw unavailable;
    }, this.#maxAttempts);
  }

  /** Like `send`, but returns undefined if the answer is 404. */
  find<Body>(what: string, call: Call): Promise<Body | undefined> {
    return this.send<Body>(what, call).catch((error: unknown) => {
      if (error instanceof RefusedError && error.status === 404) return undefined;
      throw error;
    });
  }

  /** Like `send`, for information that we can work without. Returns undefined if the request is refused. */
  ask<Body>(what: string, call: Call): Promise<Body | undefined> {
    return this.send<Body>(what, call).catch(ignoring(RefusedError));
  }

  /** Runs `work` with the feature. If the cluster does not know it, runs `work` without, now and from then on. */
  async using<Result>(feature: keyof typeof FEATURES, work: (isKnown: boolean) => Promise<Result>): Promise<Result> {
    if (this.#missingFeatures.has(feature)) return work(false);
    try {
      return await work(true);
    } catch (error) {
      if (!(error instanceof Error && FEATURES[feature].test(error.message))) throw error;
      this.#missingFeatures.add(feature);
      return work(false);
    }
  }
}
