// Adds up the items' usage by collection, author and type.

import { COUNTER_METRICS } from '../../config/counter.ts';
import type { Catalogue } from '../../items/catalogue.ts';
import type { DataType } from '../../items/data-types.ts';
import type { Collection } from '../../items/item.ts';
import { type Known, KnownShare } from '../../items/known-share.ts';
import { compareText } from '../../support/disk-sorter.ts';
import { groupBy, sumOf } from '../../support/lists.ts';
import { addCounts, compareCounts } from '../usage/reader.ts';
import type { Database } from './database.ts';
import { joinItems } from './join-items.ts';
import { TOP_ITEMS } from './top-items.ts';

export const isCounterMetric = (name: string): boolean => COUNTER_METRICS.some((metric) => metric === name);

/** COUNTER's metrics and the conversions count the same events again. */
export const isMainMetric = (name: string): boolean => !isCounterMetric(name) && name !== 'conversions';

export interface Group<Key> {
  readonly key: Key;
  readonly items: number;
  readonly counts: readonly number[];
}

/** An item counts in full for each of its collections and authors, and for one type. The most used come first. */
export interface ItemSums {
  readonly itemsUsed: number;
  readonly known: Known;
  readonly types: readonly Group<DataType>[];
  readonly collections: readonly Group<Collection>[];
  /** Only the first few. The table `authors` has them all. */
  readonly authors: readonly Group<string>[];
  readonly authorCount: number;
}

/** The items of one site that have the same type and sets. */
interface Kind extends Omit<Group<unknown>, 'key'> {
  readonly site: number;
  readonly type: DataType | null;
  readonly sets: string[] | null;
  readonly owner: number | null;
  readonly isKnown: boolean;
  /** The most used identifier, if the items are not known. */
  readonly example: string | null;
}

/** The result has an entry for each of the sites. */
export async function sumItems(
  database: Database,
  catalogue: Catalogue,
  sites: readonly number[],
): Promise<ItemSums[]> {
  const { columns } = database;
  await joinItems(database, catalogue, sites);
  const isMain = database.metrics.map(isMainMetric);
  const events = ['0', ...columns.filter((_, at) => isMain[at])].join(' + ');
  const kinds = await database.rows<Kind>(`
    SELECT site, type, sets, owner, isKnown, count(*) AS items, ${database.counts},
      min_by(identifier, row(-(${events}), identifier)) FILTER (WHERE NOT isKnown) AS example
    FROM items GROUP BY site, type, sets, owner, isKnown, identifier = ''`);
  const authors = await database.rows<{ site: number; count: number; top: Group<string>[] }>(`
    SELECT site, count(*) AS count,
      ${database.first(TOP_ITEMS, `{key: author, items: items, counts: [${columns}]}`, 'author')} AS top
    FROM authors GROUP BY site`);

  const kindsBySite = new Map(groupBy(kinds, ({ site }) => site).map((own) => [own[0].site, own]));
  return sites.map((site, at) => {
    const [own, share] = [kindsBySite.get(at) ?? [], new KnownShare()];
    for (const { example, counts, isKnown } of own) {
      const count = sumOf(
        counts.filter((_, metric) => isMain[metric]),
        Number,
      );
      share.add(example ?? 'known items', count, isKnown);
    }
    const { top = [], count = 0 } = authors.find((row) => row.site === at) ?? {};
    return {
      itemsUsed: sumOf(own, ({ items }) => items),
      known: share.describe(site, catalogue),
      types: ranked(own, ({ type }) => [type ?? 'Unspecified'], String),
      collections: ranked(
        own,
        ({ owner, sets }) => catalogue.collections(owner ?? site, sets ?? []),
        ({ name, id, site: owner }) => `${name} ${id} ${owner}`,
      ),
      ...{ authors: top, authorCount: count },
    };
  });
}

function ranked<Key>(
  kinds: readonly Kind[],
  keysOf: (kind: Kind) => Key[],
  nameOf: (key: Key) => string,
): Group<Key>[] {
  const members = kinds.flatMap((kind) => keysOf(kind).map((key) => ({ key, kind })));
  return groupBy(members, ({ key }) => key)
    .map((group) => ({
      key: group[0].key,
      items: sumOf(group, ({ kind }) => kind.items),
      counts: group.reduce((sums: number[], { kind }) => addCounts(sums, kind.counts), []),
    }))
    .sort((a, b) => compareCounts(a.counts, b.counts) || compareText(nameOf(a.key), nameOf(b.key)));
}
