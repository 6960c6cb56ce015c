// Finds the file's row for a document's identifier, whichever of the item's names the file uses.

import { findMapper } from '../../identifiers/find-mapper.ts';
import { normaliseIdentifier } from '../../identifiers/item.ts';
import { pickSource, type SourceRow } from '../../sources/source.ts';
import { openFile } from '../../storage/open-store.ts';
import { messageOf } from '../../support/errors.ts';
import { unique } from '../../support/lists.ts';
import { type Extent, ScratchFile } from '../../support/spool.ts';
import { countOf } from '../../support/wording.ts';
import { type Item, listOf, overlay } from '../item.ts';
import { isWorldwide, nameOf, Repositories } from '../names.ts';
import { readItemsFile } from './items-file.ts';

/** In ITEMS_FILE, this stands for a site's id, so that each repository can have its own export. */
const SITE_MARK = '{site}';

interface Places {
  readonly mapFilesPath?: string | undefined;
  readonly sources: readonly SourceRow[];
}

/** A name means something only in its scope: a site, a host name, or (if undefined) everywhere. */
const keyOf = (scope: number | string | undefined, name: string): string => [scope, name].join(' ');

/** Only the names are held in memory. The items are in a temporary file. */
export class ListedItems {
  readonly warnings: string[] = [];
  readonly #repositories: Repositories;
  readonly #positions = new Map<string, Extent>();
  /** The first name in each site's file, and under `undefined` the first in the common file. */
  readonly #examples = new Map<number | undefined, string>();
  readonly #mappings = new Map<number | undefined, (raw: string) => string>();
  readonly #file = new ScratchFile();

  private constructor(sources: readonly SourceRow[]) {
    this.#repositories = new Repositories(sources);
  }

  /** `sites` are those whose items will be asked for. */
  static async read(location: string, places: Places, sites: readonly number[]): Promise<ListedItems> {
    const items = new ListedItems(places.sources);
    try {
      await items.#loadMappings(places, sites);
      if (!location.includes(SITE_MARK)) await items.#addFile(location, undefined);
      else await items.#addSiteFiles(location, sites);
      return items;
    } catch (error) {
      items.close();
      throw error;
    }
  }

  /** `site` is where the identifier was used. */
  find(identifier: string, site: number): Item | undefined {
    const { host, local } = nameOf(identifier);
    const owner = this.#repositories.at(host) ?? site;
    const keys = [keyOf(site, identifier), keyOf(owner, identifier), keyOf(undefined, identifier)];
    if (local) keys.push(keyOf(owner, local), keyOf(host ?? owner, local));
    if (local && isWorldwide(local)) keys.push(keyOf(undefined, local));
    const key = keys.find((one) => this.#positions.has(one));
    return key === undefined ? undefined : this.#itemAt(key);
  }

  exampleAt(site: number): string | undefined {
    const any = this.#repositories.isAggregator(site) ? [...this.#examples.values()][0] : undefined;
    return this.#examples.get(site) ?? this.#examples.get(undefined) ?? any;
  }

  close(): void {
    this.#file.close();
  }

  async #loadMappings({ sources, mapFilesPath }: Places, sites: readonly number[]): Promise<void> {
    for (const site of sites.filter((one) => this.#repositories.sites.includes(one))) {
      try {
        this.#mappings.set(site, (await (await findMapper(pickSource(sources, site), mapFilesPath)).load()).map);
      } catch (error) {
        this.warnings.push(`The file of items is read without the mapping of site ${site}. ${messageOf(error)}`);
      }
    }
  }

  async #addSiteFiles(pattern: string, sites: readonly number[]): Promise<void> {
    for (const site of sites) {
      const location = pattern.replaceAll(SITE_MARK, String(site));
      const { store, key } = await openFile(location);
      if (await store.stat(key)) await this.#addFile(location, site);
    }
  }

  async #addFile(location: string, site: number | undefined): Promise<void> {
    const unplaced = { count: 0, first: '' };
    const isOwn = (address: string): boolean => {
      const owner = this.#repositories.at(nameOf(address).host);
      return owner !== undefined && owner === (site ?? owner);
    };
    const add = (names: readonly string[], item: Item): void => {
      const [name = ''] = names;
      if (!this.#examples.has(site)) this.#examples.set(site, name);
      const keys = names.flatMap((one) => this.#keysOf(one, site));
      if (keys.length === 0) Object.assign(unplaced, { count: unplaced.count + 1, first: unplaced.first || name });
      // A document may have the very name that the file has.
      const exact = names.filter((one) => keys.length === 0 || !one.includes('://')).map((one) => keyOf(site, one));
      this.#put(unique([...keys, ...exact]), item);
    };
    this.warnings.push(...(await readItemsFile(location, add, isOwn)));
    if (unplaced.count === 0) return;
    this.warnings.push(
      `${location}: the name in ${countOf(unplaced.count, 'row')}, such as "${unplaced.first}", could be an item of any ` +
        `repository. Put the site's id in the file's name, and write ${SITE_MARK} in its place in [COUNTER] ITEMS_FILE.`,
    );
  }

  /** Empty for a name that several repositories may use, if nothing says whose it is. */
  #keysOf(name: string, site: number | undefined): string[] {
    const { host, local } = nameOf(name);
    const [only, second] = this.#repositories.sites;
    const named = site ?? this.#repositories.at(host);
    const owner = named ?? (second === undefined ? only : undefined);
    if (!local || /^oai:/i.test(name)) {
      const map = this.#mappings.get(owner) ?? normaliseIdentifier;
      return [keyOf(site, name), keyOf(site, map(name))];
    }
    if (isWorldwide(local) && named === undefined) return [keyOf(undefined, local)];
    const scope = owner ?? host;
    return scope === undefined ? [] : [keyOf(scope, local)];
  }

  /** Several rows may describe one item. Their lists are joined, and otherwise the last value wins. */
  #put(keys: readonly string[], row: Item): void {
    const earlier = this.#itemAt(keys[0] ?? '');
    const item = earlier && {
      ...overlay(earlier, row),
      authors: listOf([...(earlier.authors ?? []), ...(row.authors ?? [])]),
      sets: listOf([...(earlier.sets ?? []), ...(row.sets ?? [])]),
    };
    const position = this.#file.append(Buffer.from(JSON.stringify(item ?? row)));
    for (const key of keys) this.#positions.set(key, position);
  }

  #itemAt(key: string): Item | undefined {
    const position = this.#positions.get(key);
    return position && (JSON.parse(this.#file.read(position).toString()) as Item);
  }
}
