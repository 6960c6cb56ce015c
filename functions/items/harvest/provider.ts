// Asks an OAI-PMH provider, one request at a time. The provider is not trusted, so everything has a limit.

import { setTimeout as sleep } from 'node:timers/promises';
import { ExpectedError, messageOf, orUndefined } from '../../support/errors.ts';
import { RELEASE } from '../../support/release.ts';
import { countOf } from '../../support/wording.ts';
import { type Answer, AnswerReader } from './answer.ts';

const USER_AGENT = `usage-stats/${RELEASE} (OAI-PMH harvester)`;

export const DEFAULT_LIMITS = {
  /** For one site. A page usually has 100 records, so this is about 2 million. */
  pages: 20_000,
  minutes: 360,
  answerBytes: 64 * 2 ** 20,
  answerMs: 180_000,
  /** The pause after a first failure. Each further pause is twice as long. */
  pauseMs: 1000,
};
export type Limits = typeof DEFAULT_LIMITS;

const ATTEMPTS = { broken: 3, down: 4, busy: 10 };
const MAX_REDIRECTS = 5;
/** A longer wait would hold up the other sites. The next harvest goes on from the same page. */
const MAX_WAIT_MS = 15 * 60_000;

/**
 * - `broken`: this answer cannot be used, but others may be fine.
 * - `absent`: the address is not that of a provider, or something in front of it refuses us.
 * - `down`: the server does not answer.
 * - `stop`: nothing more may be asked for now.
 */
type Fault = 'broken' | 'absent' | 'down' | 'stop';

export class HarvestError extends ExpectedError {
  override name = 'HarvestError';
  readonly fault: Fault;
  /** Set if the provider says that it is busy. */
  readonly waitMs: number | undefined;

  constructor(fault: Fault, message: string, waitMs?: number) {
    super(message);
    [this.fault, this.waitMs] = [fault, waitMs];
  }
}

export const hasFault = (error: unknown, ...faults: Fault[]): error is HarvestError =>
  error instanceof HarvestError && faults.includes(error.fault);

export type Query = Readonly<Record<string, string | undefined>>;

export class Provider {
  /** Follows the provider's redirects, so that only the first request is sent twice. */
  url: string;
  requests = 0;
  readonly #limits: Limits;
  readonly #deadline: number;

  constructor(url: string, limits: Limits) {
    [this.url, this.#limits] = [url, limits];
    this.#deadline = Date.now() + limits.minutes * 60_000;
  }

  /** Returns a whole answer, which may hold an OAI error. `attempts` limits the tries after a failure. */
  async ask(query: Query, attempts?: number): Promise<Answer> {
    for (let attempt = 1; ; attempt++) {
      this.#checkLimits(0);
      this.requests += 1;
      try {
        return await this.#askOnce(query);
      } catch (error) {
        if (!hasFault(error, 'broken', 'down')) throw error;
        const isBusy = error.waitMs !== undefined;
        if (isBusy && attempt >= ATTEMPTS.busy) throw new HarvestError('stop', error.message);
        if (!isBusy && attempt >= (attempts ?? ATTEMPTS[error.fault === 'down' ? 'down' : 'broken'])) throw error;
        const waitMs = isBusy
          ? Math.max(error.waitMs, this.#limits.pauseMs)
          : this.#limits.pauseMs * 2 ** (attempt - 1);
        if (waitMs > MAX_WAIT_MS) {
          throw new HarvestError(
            'stop',
            `${this.url} asks us to wait ${countOf(Math.ceil(waitMs / 60_000), 'minute')}.`,
          );
        }
        this.#checkLimits(waitMs);
        await sleep(waitMs);
      }
    }
  }

  #checkLimits(waitMs: number): void {
    const { pages, minutes } = this.#limits;
    const reached = (limit: string): HarvestError =>
      new HarvestError('stop', `The harvest of ${this.url} reached its limit of ${limit}.`);
    if (this.requests >= pages) throw reached(`${countOf(pages, 'page')} (--max-pages)`);
    if (Date.now() + waitMs >= this.#deadline) throw reached(`${countOf(minutes, 'minute')} (--max-minutes)`);
  }

  async #askOnce(query: Query): Promise<Answer> {
    const timeout = new AbortController();
    const timer = setTimeout(() => timeout.abort(), Math.min(this.#limits.answerMs, this.#deadline - Date.now()));
    let response: Response | undefined;
    try {
      response = await this.#fetch(query, timeout.signal);
      return await this.#read(response);
    } catch (error) {
      if (error instanceof HarvestError) throw error;
      const cause = timeout.signal.aborted ? 'it took too long' : messageOf((error as Error).cause ?? error);
      if (response) throw new HarvestError('broken', `The answer of ${this.url} cannot be read (${cause}).`);
      throw new HarvestError('down', `${this.url} does not answer (${cause}).`);
    } finally {
      clearTimeout(timer);
      // An answer that was not read to its end would still be arriving during the next request.
      if (!response?.bodyUsed) await response?.body?.cancel().catch(() => {});
    }
  }

  async #fetch(query: Query, signal: AbortSignal): Promise<Response> {
    let address = new URL(this.url);
    for (const [name, value] of Object.entries(query)) if (value !== undefined) address.searchParams.set(name, value);
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const headers = { 'user-agent': USER_AGENT, accept: 'text/xml, application/xml, */*;q=0.1' };
      const response = await fetch(address, { headers, signal, redirect: 'manual' });
      const location = response.status >= 300 && response.status < 400 && response.headers.get('location');
      if (!location) {
        if (response.ok && address.searchParams.has('verb')) this.#adopt(address, response);
        return response;
      }
      await response.body?.cancel();
      const next = new URL(location, address);
      if (next.hostname !== address.hostname || !/^https?:$/.test(next.protocol)) {
        const remedy = 'If that is the repository, give it with --url.';
        throw new HarvestError('stop', `${this.url} redirects to another host: ${baseOf(next)}. ${remedy}`);
      }
      // Some redirects drop the query.
      if (!next.search) next.search = address.search;
      address = next;
    }
    throw new HarvestError('absent', `${this.url} redirects more than ${MAX_REDIRECTS} times. Check the address.`);
  }

  #adopt(address: URL, { headers }: Response): void {
    // A firewall may redirect to its own page, which must not become the provider's address.
    if (headers.get('content-type')?.includes('xml')) this.url = baseOf(address);
  }

  async #read({ status, headers, body }: Response): Promise<Answer> {
    const answers = `${this.url} answers HTTP ${status}`;
    const waitMs = waitOf(headers);
    if (status === 429 || (status >= 500 && waitMs !== undefined) || (status >= 502 && status <= 504)) {
      const isBusy = waitMs !== undefined;
      throw new HarvestError(status === 429 || status === 503 || isBusy ? 'down' : 'broken', `${answers}.`, waitMs);
    }
    const reader = new AnswerReader();
    let decoder: InstanceType<typeof TextDecoder> | undefined;
    let bytes = 0;
    for await (const piece of (body ?? []) as AsyncIterable<Uint8Array>) {
      bytes += piece.length;
      if (bytes > this.#limits.answerBytes)
        throw new Error(`it is larger than ${this.#limits.answerBytes / 2 ** 20} MiB`);
      decoder ??= decoderFor(piece);
      reader.write(decoder.decode(piece, { stream: true }));
    }
    const { answer } = reader;
    // Some providers send an OAI error with a status of 4xx.
    if (answer.form === 'whole' && (status < 300 || (answer.errorCode && status < 500))) return answer;
    if (status >= 500) throw new HarvestError('broken', `${answers}.`);
    if (
      status < 300 &&
      (answer.form === 'cut short' || bytes < '<?xml version="1.0" encoding="UTF-8"?><OAI-PMH'.length)
    ) {
      throw new HarvestError('broken', `The answer of ${this.url} is cut short.`);
    }
    const remedy =
      status === 404
        ? 'Check the address.'
        : `Check the address. If a firewall sends this page, ask the repository to admit the user agent "${USER_AGENT}".`;
    throw new HarvestError(
      'absent',
      `${answers}, with ${status === 404 ? 'no' : 'a web page (HTML) or other text in place of'} OAI-PMH XML. ${remedy}`,
    );
  }
}

const OAI_ARGUMENTS = ['verb', 'metadataPrefix', 'resumptionToken', 'from', 'until', 'set', 'identifier'];

/** The address without a password, and without the arguments of a request. */
export function baseOf(address: URL): string {
  const base = new URL(address);
  for (const name of OAI_ARGUMENTS) base.searchParams.delete(name);
  return Object.assign(base, { username: '', password: '', hash: '' }).href;
}

/** `Retry-After` is in seconds, or is a date on the provider's clock. */
function waitOf(headers: Headers): number | undefined {
  const text = headers.get('retry-after')?.trim() ?? '';
  if (/^\d+(\.\d+)?$/.test(text)) return 1000 * Number(text);
  const waitMs = Date.parse(text) - (Date.parse(headers.get('date') ?? '') || Date.now());
  return Number.isNaN(waitMs) ? undefined : Math.max(0, waitMs);
}

/** The protocol demands UTF-8, but some providers declare another encoding. A bad byte becomes U+FFFD. */
function decoderFor(start: Uint8Array): InstanceType<typeof TextDecoder> {
  const declared = /^\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)/i.exec(
    Buffer.from(start.subarray(0, 100)).toString('latin1'),
  );
  return orUndefined(() => new TextDecoder(declared?.[1])) ?? new TextDecoder();
}
