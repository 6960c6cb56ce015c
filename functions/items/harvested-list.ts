// A site's harvested items in the work store: `items/SITE/list.json`, and the parts that it names.
// A part is gzipped JSON lines in the order of the identifiers. So a reader holds one part at a time, and skips the
// parts that it does not need.

import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { readSoundFile } from '../history/documents.ts';
import { type Store, WORK_FOLDERS } from '../storage/store.ts';
import { checkFormat, ExpectedError, jsonOrUndefined } from '../support/errors.ts';
import type { Item } from './item.ts';

export const LIST_FORMAT = 1;

/** One line of a part. It starts with `id`, unless an earlier line has the same final identifier and so counts. */
export interface HarvestedItem extends Item {
  /** The final identifier. */
  readonly id: string;
  /** The provider's identifier, if the site's mapping changes it. */
  readonly oai?: string | undefined;
  readonly isDeleted?: boolean | undefined;
}

export interface Part {
  /** Named by its SHA-256, and never changed. */
  readonly key: string;
  readonly first: string;
  readonly last: string;
}

export interface HarvestedList {
  readonly formatVersion: number;
  readonly url: string;
  readonly harvestedAt: string;
  /** The list has every change before this time. Undefined until a harvest is complete. */
  readonly from?: string | undefined;
  readonly items: number;
  /** The provider's identifiers of the records that it failed to send. Each harvest asks for them again. */
  readonly unread: readonly string[];
  readonly sets: readonly (readonly [spec: string, name: string])[];
  readonly parts: readonly Part[];
}

export class DamagedListError extends ExpectedError {
  override name = 'DamagedListError';
}

export const siteFolder = (site: number): string => `${WORK_FOLDERS.items}/${site}/`;
export const listKey = (site: number): string => `${siteFolder(site)}list.json`;

const damaged = (work: Store, key: string): DamagedListError =>
  new DamagedListError(
    `${work.locate(key)} is damaged or gone. "usage-stats harvest -s ${key.split('/')[1]}" makes it again.`,
  );

export async function harvestedSites(work: Store): Promise<number[]> {
  const { folders } = await work.listLevel(`${WORK_FOLDERS.items}/`);
  return folders.map((folder) => Number(folder.split('/')[1])).filter(Number.isInteger);
}

export function parseList(work: Store, site: number, body: Buffer): HarvestedList {
  const list = jsonOrUndefined<HarvestedList>(body);
  if (!list) throw damaged(work, listKey(site));
  return checkFormat(list, LIST_FORMAT, work.locate(listKey(site)));
}

export async function readLines(work: Store, key: string): Promise<string[]> {
  const stored = await work.read(key);
  const text = stored && (await promisify(gunzip)(stored.body, { chunkSize: 2 ** 20 }).catch(() => undefined));
  if (!text?.length) throw damaged(work, key);
  return text.toString().slice(0, -1).split('\n');
}

const ID_START = '{"id":"';

/** Most lines are never needed, and this is much faster than parsing them. */
function idOf(line: string): string {
  const id = line.slice(ID_START.length, line.indexOf('"', ID_START.length));
  return id.includes('\\') ? (JSON.parse(line) as HarvestedItem).id : id;
}

export class ListReader {
  readonly site: number;
  /** Of the sets. */
  readonly names: ReadonlyMap<string, string>;
  readonly #work: Store;
  readonly #parts: readonly Part[];
  #loaded: (Part & { readonly lines: ReadonlyMap<string, string> }) | undefined;

  private constructor(work: Store, site: number, { parts, sets }: HarvestedList) {
    [this.#work, this.site, this.#parts, this.names] = [work, site, parts, new Map(sets)];
  }

  /** Undefined if the site has no harvested item. */
  static async open(work: Store, site: number): Promise<ListReader | undefined> {
    const stored = await work.read(listKey(site));
    const list = stored && parseList(work, site, stored.body);
    return list?.parts.length ? new ListReader(work, site, list) : undefined;
  }

  get example(): string | undefined {
    return this.#parts[0]?.first;
  }

  /** The parts, as they are stored. */
  async *files(): AsyncGenerator<Buffer> {
    for (const { key } of this.#parts) {
      const body = await readSoundFile(this.#work, key);
      if (!body) throw damaged(this.#work, key);
      yield body;
    }
  }

  /** Also frees the part in memory, once the identifiers have passed it. */
  mayHave(identifier: string): boolean {
    if (this.#loaded && !holds(this.#loaded, identifier)) this.release();
    return (this.#parts[0] as Part).first <= identifier && identifier <= (this.#parts.at(-1) as Part).last;
  }

  release(): void {
    this.#loaded = undefined;
  }

  async find(identifier: string): Promise<Item | undefined> {
    const part = this.#loaded ?? this.#parts.find((one) => holds(one, identifier));
    if (!part) return undefined;
    this.#loaded ??= { ...part, lines: byId(await readLines(this.#work, part.key)) };
    const line = this.#loaded.lines.get(identifier);
    if (!line) return undefined;
    const { title, authors, type, doi, year, date, publisher, url, sets, isDeleted } = JSON.parse(
      line,
    ) as HarvestedItem;
    return {
      title,
      authors,
      type,
      doi,
      year,
      date,
      publisher,
      url: isDeleted ? undefined : url,
      sets,
      owner: this.site,
    };
  }
}

const holds = ({ first, last }: Part, identifier: string): boolean => first <= identifier && identifier <= last;

const byId = (lines: readonly string[]): Map<string, string> =>
  new Map(lines.filter((line) => line.startsWith(ID_START)).map((line) => [idOf(line), line]));
