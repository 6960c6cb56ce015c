// Joins the table `usage` with what is known about the items, and adds it up by collection, author and type.

import { appendFileSync } from 'node:fs';
import { COUNTER_METRICS } from '../../config/counter.ts';
import type { Catalogue } from '../../items/catalogue.ts';
import type { DataType } from '../../items/data-types.ts';
import type { Collection } from '../../items/item.ts';
import { type Known, KnownShare } from '../../items/known-share.ts';
import { compareText } from '../../support/disk-sorter.ts';
import { groupBy, sumOf } from '../../support/lists.ts';
import { addCounts, compareCounts } from '../usage/reader.ts';
import { type Database, readFiles, type SiteFile } from './database.ts';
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

const FIELDS = { title: 'VARCHAR', authors: 'VARCHAR[]', type: 'VARCHAR', sets: 'VARCHAR[]', owner: 'BIGINT' };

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

/** Makes the tables `items` and `authors`. The result has an entry for each of the sites. */
export async function sumItems(
  database: Database,
  catalogue: Catalogue,
  sites: readonly number[],
): Promise<ItemSums[]> {
  const { connection, columns, sums } = database;
  const files: SiteFile[] = [];
  for (const [at, site] of sites.entries()) {
    for await (const path of describe(database, catalogue, site, at)) files.push({ site: at, path });
  }
  const nulls = Object.entries(FIELDS).map(([name, type]) => `NULL::${type} AS ${name}`);
  await connection.run(
    files.length === 0
      ? `CREATE VIEW items AS SELECT *, false AS isKnown, ${nulls} FROM usage`
      : `CREATE TABLE items AS SELECT usage.*, id IS NOT NULL AS isKnown, ${Object.keys(FIELDS)}
        FROM usage LEFT JOIN (${readFiles(files, { id: 'VARCHAR', ...FIELDS }, ['*'])}) AS described
        ON described.site = usage.site AND id = identifier`,
  );
  await connection.run(`CREATE TABLE authors AS SELECT site, author, count(*) AS items, ${sums}
    FROM (SELECT *, unnest(authors) AS author FROM items WHERE isKnown) GROUP BY ALL`);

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
      known: share.describe(site, catalogue.exampleAt(site)),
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

/** Yields files of JSON lines that describe the site's items. Where it can, DuckDB gets the harvest's files as they are. */
async function* describe(database: Database, catalogue: Catalogue, site: number, at: number): AsyncGenerator<string> {
  if (catalogue.exampleAt(site) === undefined) return;
  const list = catalogue.onlySourceOf(site);
  if (list) {
    for await (const part of list.files()) yield database.save(part, 'ndjson.gz');
    return;
  }
  const path = database.save('', 'ndjson');
  const used = await database.connection.stream(`SELECT identifier FROM usage WHERE site = ${at} ORDER BY identifier`);
  for await (const chunk of used) {
    const identifiers = chunk.getColumnValues(0) as string[];
    const items = await catalogue.lookUp(site, identifiers);
    appendFileSync(
      path,
      items.map((item, row) => (item ? `${JSON.stringify({ ...item, id: identifiers[row] })}\n` : '')).join(''),
    );
  }
  yield path;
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
