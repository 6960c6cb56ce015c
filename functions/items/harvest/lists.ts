// Reads a provider's lists to their end, and gets by other means the records that a list fails to give.

import { DAY_MS } from '../../config/period.ts';
import { formatCount } from '../../support/wording.ts';
import { cleanText } from '../item.ts';
import type { Answer, Entry } from './answer.ts';
import type { Changes } from './changes.ts';
import { HarvestError, hasFault, type Provider, type Query } from './provider.ts';

/** DSpace leaves hidden items out of their pages, so a few pages in a row may be empty. */
const MAX_PAGES_WITH_NOTHING_NEW = 10;
const MAX_RESTARTS = 2;
/** Up to this many missing records are asked for one by one. More are first asked for by their dates. */
const ONE_BY_ONE = 100;
/** After this many records in a row have failed, the provider is failing, and not the records. */
const MAX_FAILURES_IN_A_ROW = 20;
const MAX_SETS = 200_000;
const EMPTY_LIST = ['noRecordsMatch', 'noSetHierarchy'];
const DC = { metadataPrefix: 'oai_dc' };

interface Ending {
  /** `endless` pages bring nothing new. A list is `refused` if its first page is an OAI error. */
  readonly how: 'ended' | 'endless' | 'expired' | 'broken' | 'refused';
  /** What the provider says that the list holds. */
  readonly size: number | undefined;
  /** A sentence, for every ending but the first. */
  readonly cause: string;
}

/** Passes each page to `take`, which may return false to stop. It starts at the token, if there is one. */
async function readList(
  provider: Provider,
  query: Query,
  take: (page: Answer) => Promise<unknown> | unknown,
  token?: string,
): Promise<Ending> {
  const seen = new Set<string>();
  let size: number | undefined;
  const ending = (how: Ending['how'], cause = ''): Ending => ({ how, size, cause });
  for (let [next, stale] = [token, 0]; ; ) {
    let page: Answer;
    try {
      page = await provider.ask(next ? { verb: query.verb, resumptionToken: next } : query);
    } catch (error) {
      // A provider may answer an old token with a page of its web server.
      if (hasFault(error, 'broken') || (hasFault(error, 'absent') && next && next === token)) {
        return ending('broken', error.message);
      }
      throw error;
    }
    if (page.errorCode && !EMPTY_LIST.includes(page.errorCode)) {
      const text = cleanText(page.texts.error ?? '').slice(0, 200);
      return ending(
        next ? 'expired' : 'refused',
        `${provider.url} answers ${page.errorCode}${text && ` ("${text}")`}.`,
      );
    }
    size = page.completeListSize ?? size;
    const before = seen.size;
    for (const { id } of page.entries) seen.add(id);
    stale = seen.size > before ? 0 : stale + 1;
    const goesOn = (await take(page)) !== false;
    next = page.texts.resumptionToken;
    if (!next || !goesOn) return ending('ended');
    if (stale >= MAX_PAGES_WITH_NOTHING_NEW || (stale > 0 && seen.size >= (size ?? Infinity))) {
      return ending('endless', `The pages of ${provider.url} go on and bring nothing new.`);
    }
  }
}

/** Like `readList`, but starts again if a token has expired. */
async function readWholeList(...[provider, query, take, token]: Parameters<typeof readList>): Promise<Ending> {
  let ending = await readList(provider, query, take, token);
  if (token && ending.how === 'broken') ending = await readList(provider, query, take);
  for (let restarts = 0; ending.how === 'expired' && restarts < MAX_RESTARTS; restarts++) {
    ending = await readList(provider, query, take);
  }
  return ending;
}

const isOver = ({ how }: Ending): boolean => how === 'ended' || how === 'endless';
const isWhole = (ending: Ending, count: number): boolean =>
  ending.size === undefined ? ending.how === 'ended' : isOver(ending) && count >= ending.size;

/** Adds the sets' names to `names`. Returns a warning if it could not read them all. */
export async function readSets(provider: Provider, names: Map<string, string>): Promise<string | undefined> {
  const take = ({ entries }: Answer): boolean => {
    for (const { id, header } of entries) names.set(id, Buffer.from(header.setName?.[0] ?? id).toString());
    return names.size < MAX_SETS;
  };
  const cause = await readWholeList(provider, { verb: 'ListSets' }, take).then(
    (ending) => (isOver(ending) ? undefined : ending.cause),
    (error: unknown) => (error instanceof HarvestError ? error.message : Promise.reject(error)),
  );
  return cause && `Some collections may have no name. ${cause}`;
}

export interface Outcome {
  /** Why the provider may have records that it did not list. Undefined if the list is complete. */
  readonly doubt: string | undefined;
  /** The identifiers of listed records that it failed to send. */
  readonly unread: readonly string[];
}

type Missing = readonly [identifier: string, day: string];

export class RecordReader {
  readonly #provider: Provider;
  readonly #changes: Changes;
  readonly #onPage: (size: number | undefined) => void;
  #usesDates = true;

  constructor(provider: Provider, changes: Changes, onPage: (size: number | undefined) => void) {
    [this.#provider, this.#changes, this.#onPage] = [provider, changes, onPage];
  }

  /** `unread` are the records that the last harvest could not get. Throws if a list cannot be read to its end. */
  async read(takesTimes: boolean, unread: readonly string[]): Promise<Outcome> {
    const { progress, taken } = this.#changes;
    const day = progress.from?.slice(0, 10);
    let from = takesTimes ? progress.from : day;
    let records = await this.#listRecords(from);
    // Some providers promise times and take only dates.
    if (records.how === 'refused' && from !== day) {
      from = day;
      records = await this.#listRecords(from);
    }
    if (records.how === 'refused') throw new HarvestError('stop', records.cause);

    const doubt = isWhole(records, taken.size)
      ? { missing: [], cause: undefined }
      : await this.#findMissing(from, records);
    const failed = await this.#getEach([...new Set([...doubt.missing, ...unread])], new Set(unread));
    return { doubt: doubt.cause, unread: failed };
  }

  #listRecords(from: string | undefined): Promise<Ending> {
    const { progress } = this.#changes;
    const take = async ({ entries, texts, completeListSize }: Answer): Promise<void> => {
      progress.responseDate ??= texts.responseDate;
      progress.token = texts.resumptionToken || progress.token;
      await this.#changes.save(entries);
      this.#onPage(completeListSize);
    };
    return readWholeList(this.#provider, { verb: 'ListRecords', ...DC, from }, take, progress.token);
  }

  /** The list of identifiers has no metadata, so it usually works where the list of records does not. */
  async #findMissing(
    from: string | undefined,
    records: Ending,
  ): Promise<{ missing: string[]; cause?: string | undefined }> {
    const { taken, progress } = this.#changes;
    const days = new Map<string, string>();
    const deleted: Entry[] = [];
    const identifiers = await readWholeList(this.#provider, { verb: 'ListIdentifiers', ...DC, from }, async (page) => {
      progress.responseDate ??= page.texts.responseDate;
      for (const entry of page.entries.filter(({ id }) => !taken.has(id))) {
        if (entry.isDeleted) deleted.push(entry);
        else days.set(entry.id, entry.header.datestamp?.[0]?.slice(0, 10) ?? '');
      }
      if (deleted.length > 0) await this.#changes.save(deleted.splice(0));
    }).catch((error: unknown): Ending => {
      if (!hasFault(error, 'absent')) throw error;
      return { how: 'broken', size: undefined, cause: error.message };
    });
    const listed = taken.size + days.size;
    const size = identifiers.size ?? records.size;
    await this.#getByDates([...days].sort((a, b) => Date.parse(a[1]) - Date.parse(b[1]) || 0));
    const missing = [...days.keys()];
    if (isWhole({ ...identifiers, size }, listed)) return { missing };
    if (isOver(records) || isOver(identifiers)) {
      const short = `${this.#provider.url} announces ${formatCount(size ?? 0)} records, but lists only ${formatCount(listed)}.`;
      return { missing, cause: size === undefined ? records.cause || identifiers.cause : short };
    }
    await this.#getEach(missing, new Set());
    throw new HarvestError('stop', `${records.cause} Its list of identifiers fails too.`);
  }

  /** Asks for each half of the missing records by its dates, so that only those near a bad record remain. */
  async #getByDates(missing: readonly Missing[]): Promise<void> {
    const firstDay = missing[0]?.[1];
    if (missing.length <= ONE_BY_ONE || firstDay === missing.at(-1)?.[1]) return;
    const middleDay = missing[missing.length >> 1]?.[1];
    const cut = missing.findIndex(([, day]) => (middleDay === firstDay ? day !== firstDay : day === middleDay));
    for (const half of [missing.slice(0, cut), missing.slice(cut)]) {
      const [from = '', last = ''] = [half[0]?.[1], half.at(-1)?.[1]];
      // One day more, because some providers return nothing if `from` equals `until`.
      const until = new Date(Date.parse(last) + DAY_MS).toJSON()?.slice(0, 10);
      if (!this.#usesDates || !until || !Date.parse(from)) return;
      await readList(this.#provider, { verb: 'ListRecords', ...DC, from, until }, async ({ entries }) => {
        await this.#changes.save(entries.filter(({ id }) => !this.#changes.taken.has(id)));
        this.#onPage(undefined);
        const isFar = (stamp = from): boolean =>
          Date.parse(stamp) < Date.parse(from) - DAY_MS || Date.parse(stamp) > Date.parse(until) + 2 * DAY_MS;
        this.#usesDates = !entries.some(({ header }) => isFar(header.datestamp?.[0]));
        return this.#usesDates;
      });
      await this.#getByDates(half.filter(([id]) => !this.#changes.taken.has(id)));
    }
  }

  /** Returns the identifiers that failed. Those in `suspects` have failed before, and are tried only once. */
  async #getEach(identifiers: readonly string[], suspects: ReadonlySet<string>): Promise<string[]> {
    const failed: string[] = [];
    let inARow = 0;
    for (const identifier of identifiers.filter((id) => !this.#changes.taken.has(id))) {
      const answer = await this.#provider
        .ask({ verb: 'GetRecord', ...DC, identifier }, suspects.has(identifier) ? 1 : 2)
        .catch((error: unknown) => (hasFault(error, 'broken') ? undefined : Promise.reject(error)));
      if (answer?.entries.length) await this.#changes.save(answer.entries);
      this.#onPage(undefined);
      const isSettled = this.#changes.taken.has(identifier) || answer?.errorCode === 'idDoesNotExist';
      if (!isSettled) failed.push(identifier);
      inARow = isSettled || suspects.has(identifier) ? 0 : inARow + 1;
      if (inARow === MAX_FAILURES_IN_A_ROW) {
        throw new HarvestError(
          'stop',
          `${this.#provider.url} fails for ${inARow} records in a row, such as ${identifier}.`,
        );
      }
    }
    return failed;
  }
}
