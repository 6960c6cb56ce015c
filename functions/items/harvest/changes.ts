// The records that a harvest has taken so far. Each page is saved as it arrives, so a killed harvest loses nothing.

import { gzipSync } from 'node:zlib';
import { DAY_MS } from '../../config/period.ts';
import type { Store } from '../../storage/store.ts';
import { checkFormat, ignoring } from '../../support/errors.ts';
import { dataTypeOf } from '../data-types.ts';
import { DamagedListError, type HarvestedItem, LIST_FORMAT, readLines, siteFolder } from '../harvested-list.ts';
import { doiOf, issueOf, isWebAddress, listOf } from '../item.ts';
import { nameOf } from '../names.ts';
import type { Entry } from './answer.ts';
import { HarvestError } from './provider.ts';

/** The first line of a saved page. The other lines are its items, under the provider's identifiers. */
export interface Progress {
  readonly formatVersion: number;
  readonly url: string;
  /** What the harvest asks for: the changes since this time, or everything. */
  readonly from: string | undefined;
  readonly startedAt: number;
  /** The provider's clock at the first page. */
  responseDate?: string | undefined;
  /** The latest datestamp of a record. */
  latest?: string | undefined;
  /** For the next page of records, or for the last one once the list has ended. */
  token?: string | undefined;
}

/** Their identifiers are held in memory. */
const MAX_RECORDS = 5_000_000;
/** After this time the saved pages are too old to go on from. */
const MAX_AGE_MS = 14 * DAY_MS;

const folderOf = (site: number): string => `${siteFolder(site)}unfinished/`;
const pageKey = (site: number, page: number): string => `${folderOf(site)}${String(page).padStart(7, '0')}.ndjson.gz`;

async function readPage(work: Store, key: string): Promise<{ progress: Progress; items: string[] } | undefined> {
  const [first, ...items] = (await readLines(work, key).catch(ignoring(DamagedListError))) ?? [];
  if (first === undefined) return undefined;
  return { progress: checkFormat(JSON.parse(first) as Progress, LIST_FORMAT, work.locate(key)), items };
}

/** How the site's unfinished harvest began, if it has one. */
export const unfinishedHarvest = async (work: Store, site: number): Promise<Progress | undefined> =>
  (await readPage(work, pageKey(site, 0)))?.progress;

export class Changes {
  /** The provider's identifiers. */
  readonly taken = new Set<string>();
  progress: Progress;
  readonly #work: Store;
  readonly #site: number;
  readonly #add: (item: HarvestedItem) => void;
  #pages = 0;

  constructor(work: Store, site: number, wanted: Pick<Progress, 'url' | 'from'>, add: (item: HarvestedItem) => void) {
    [this.#work, this.#site, this.#add] = [work, site, add];
    this.progress = { formatVersion: LIST_FORMAT, ...wanted, startedAt: Date.now() };
  }

  /** Takes the saved pages of an unfinished harvest of the same address, if it asked for at least as much. */
  async resume(): Promise<void> {
    const { url, from } = this.progress;
    for (; ; this.#pages++) {
      const page = await readPage(this.#work, pageKey(this.#site, this.#pages));
      if (!page) return;
      const saved = page.progress;
      const isUseful =
        this.#pages > 0
          ? saved.startedAt === this.progress.startedAt
          : saved.url === url && [from, undefined].includes(saved.from) && Date.now() - saved.startedAt < MAX_AGE_MS;
      if (!isUseful) return;
      this.progress = saved;
      for (const line of page.items) this.#take(JSON.parse(line) as HarvestedItem);
    }
  }

  async save(records: readonly Entry[]): Promise<void> {
    if (this.taken.size > MAX_RECORDS) {
      throw new HarvestError('stop', `${this.progress.url} has more than ${MAX_RECORDS / 1e6} million records.`);
    }
    const items = records.map(itemOf);
    for (const item of items) this.#take(item);
    for (const { header } of records) {
      const [datestamp = ''] = header.datestamp ?? [];
      if (datestamp > (this.progress.latest ?? '') && Date.parse(datestamp)) this.progress.latest = datestamp;
    }
    const lines = [this.progress, ...items].map((value) => `${JSON.stringify(value)}\n`);
    await this.#work.write(pageKey(this.#site, this.#pages++), gzipSync(lines.join(''), { level: 1 }));
  }

  /** The first page goes first, because the others mean nothing without it. */
  async discard(): Promise<void> {
    await this.#work.remove([pageKey(this.#site, 0)]);
    await this.#work.remove((await this.#work.list(folderOf(this.#site))).map(({ key }) => key));
  }

  #take(item: HarvestedItem): void {
    this.taken.add(item.id);
    this.#add(item);
  }
}

function itemOf({ id, isDeleted, header, metadata }: Entry): HarvestedItem {
  if (isDeleted) return { id, isDeleted };
  const { title = [], creator = [], type = [], date = [], identifier = [], relation = [], publisher = [] } = metadata;
  // Any other DOI among the relations may be that of a galley, of the issue or of a cited work.
  const alternatives = relation.filter((text) => text.startsWith('info:eu-repo/semantics/altIdentifier/doi/'));
  const { local } = nameOf(id);
  const isOwnPage = (text: string): boolean =>
    local !== undefined && isWebAddress(text) && nameOf(text).local === local;
  return {
    id,
    title: title[0],
    authors: listOf(creator),
    type: dataTypeOf(type),
    doi: doiOf([id, ...identifier, ...alternatives]),
    ...issueOf(date),
    publisher: publisher[0],
    // EPrints has the item's page among the relations, and its files among the identifiers.
    url: identifier.find(isOwnPage) ?? relation.find(isOwnPage) ?? identifier.find(isWebAddress),
    sets: listOf(header.setSpec ?? []),
  };
}
