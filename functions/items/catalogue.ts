// What is known about the items of some sites, from their harvests and from the file of items.

import type { SourceRow } from '../sources/source.ts';
import { openStore } from '../storage/open-store.ts';
import { unique } from '../support/lists.ts';
import { ListedItems } from './file/listed-items.ts';
import { harvestedSites, ListReader } from './harvested-list.ts';
import { type Collection, type Item, overlay } from './item.ts';
import { nameOf, Repositories } from './names.ts';

/** Where items are described. It is plain data. */
export interface ItemPlaces {
  /** The work store, which holds the harvests. */
  readonly workPath?: string | undefined;
  readonly itemsFile?: string | undefined;
  readonly mapFilesPath?: string | undefined;
  /** The whole source table. May be empty. */
  readonly sources: readonly SourceRow[];
}

/** A repository has only its own items. An aggregator shows the repositories' items, so it has theirs too. */
export class Catalogue {
  readonly #sites: readonly number[];
  readonly #repositories: Repositories;
  readonly #lists: ReadonlyMap<number, ListReader>;
  readonly #listed: ListedItems | undefined;
  readonly #collections = new Map<string, Collection>();

  private constructor(sites: readonly number[], repositories: Repositories, lists: ListReader[], listed?: ListedItems) {
    [this.#sites, this.#repositories, this.#listed] = [sites, repositories, listed];
    this.#lists = new Map(lists.map((list) => [list.site, list]));
  }

  static async open(places: ItemPlaces, sites: readonly number[]): Promise<Catalogue> {
    const repositories = new Repositories(places.sources);
    const needed = unique([
      ...sites,
      ...(sites.some((site) => repositories.isAggregator(site)) ? repositories.sites : []),
    ]);
    const lists = places.workPath ? await openLists(places.workPath, needed) : [];
    const listed = places.itemsFile ? await ListedItems.read(places.itemsFile, places, needed) : undefined;
    return new Catalogue(sites, repositories, lists, listed);
  }

  /** About the file of items, for the operator. */
  get warnings(): readonly string[] {
    return this.#listed?.warnings ?? [];
  }

  get isEmpty(): boolean {
    return this.#sites.every((site) => this.exampleAt(site) === undefined);
  }

  /** One identifier of the site's items, or undefined if it has none. */
  exampleAt(site: number): string | undefined {
    const [any] = this.#repositories.isAggregator(site) ? this.#lists.values() : [];
    return (this.#lists.get(site) ?? any)?.example ?? this.#listed?.exampleAt(site);
  }

  /** What `harvest -s` takes to get the site's items. */
  toHarvest(site: number): number | 'all' {
    return this.#repositories.isAggregator(site) && !this.#lists.has(site) ? 'all' : site;
  }

  /** The site's own harvest, if nothing else describes its items. */
  onlySourceOf(site: number): ListReader | undefined {
    return this.#listed || this.#repositories.isAggregator(site) ? undefined : this.#lists.get(site);
  }

  /** For identifiers that were used at the site. Many are found fastest in sorted order, also from one call to the next. */
  async lookUp(site: number, identifiers: readonly string[]): Promise<(Item | undefined)[]> {
    const isAggregator = (one: number): boolean => this.#repositories.isAggregator(one);
    const all = [...this.#lists.values()];
    const lists = [
      ...all.filter((list) => list.site === site),
      ...all.filter((list) => isAggregator(site) && !isAggregator(list.site)),
    ];
    for (const list of all) if (!lists.includes(list)) list.release();
    const items: (Item | undefined)[] = [];
    for (const identifier of identifiers) {
      let harvested: Item | undefined;
      for (const list of lists) if (list.mayHave(identifier)) harvested ??= await list.find(identifier);
      // The file wins, value by value.
      const listed = this.#listed?.find(identifier, site);
      const owner = listed?.sets && ((isAggregator(site) && this.#repositories.at(nameOf(identifier).host)) || site);
      items.push(
        listed
          ? overlay(harvested, { ...listed, sets: withCommunities(listed.sets, harvested?.sets), owner })
          : harvested,
      );
    }
    return items;
  }

  /** The collections of an item with these sets. The harvest also names those that the file has only handles for. */
  collections(site: number, sets: readonly string[]): Collection[] {
    const names = this.#lists.get(site)?.names ?? new Map<string, string>();
    const specOf = (id: string): string => specsOf(id).find((spec) => names.has(spec)) ?? id;
    // An item of the set `a:b` is also in `a`.
    const withParents = (id: string): string[] => {
      const parent = id.slice(0, Math.max(0, id.lastIndexOf(':')));
      return parent && names.has(parent) ? [id, ...withParents(parent)] : [id];
    };
    return unique(sets.map(specOf).flatMap(withParents)).map((id) => {
      const collection = this.#collections.get(`${site} ${id}`) ?? { id, name: names.get(id) || id, site };
      this.#collections.set(`${site} ${id}`, collection);
      return collection;
    });
  }

  close(): void {
    this.#listed?.close();
  }
}

/** The names that a provider may have for a collection of the file. DSpace makes them from its handle. */
const specsOf = (id: string): string[] => [id, ...['col_', 'hdl_'].map((start) => start + id.replace('/', '_'))];

/** DSpace's export names no community. The harvested ones still hold, unless the item is now in another collection. */
function withCommunities(listed: Item['sets'], harvested: Item['sets'] = []): Item['sets'] {
  const hasMoved = listed?.some((id) => !specsOf(id).some((spec) => harvested.includes(spec)));
  return listed && !hasMoved ? [...listed, ...harvested.filter((spec) => spec.startsWith('com_'))] : listed;
}

async function openLists(workPath: string, sites: readonly number[]): Promise<ListReader[]> {
  const work = await openStore(workPath);
  const stored = await harvestedSites(work);
  const lists = await Promise.all(
    sites.filter((site) => stored.includes(site)).map((site) => ListReader.open(work, site)),
  );
  return lists.filter((list) => list !== undefined);
}
