// The most used items of each site and of the whole network, from the table `usage`.

import { LEVELS, type Level } from '../../config/level.ts';
import type { Catalogue } from '../../items/catalogue.ts';
import type { Item } from '../../items/item.ts';
import { groupBy } from '../../support/lists.ts';
import { addCounts } from '../usage/reader.ts';
import type { Database } from './database.ts';

export const TOP_ITEMS = 10;

export interface TopItem {
  readonly identifier: string;
  readonly item: Item | undefined;
  /** Its usage at the site whose list this is. Empty in the network's list. */
  readonly counts: readonly number[];
  /** Its usage at the report's repositories, national aggregators and regional aggregators. */
  readonly byLevel: Readonly<Partial<Record<Level, number[]>>>;
}

interface Site {
  readonly site: number;
  readonly level: Level;
}

/** The network's items are ranked by their usage at the repositories, and then at the other levels. */
export async function findTopItems(
  database: Database,
  catalogue: Catalogue,
  sites: readonly Site[],
): Promise<{ network: TopItem[]; bySite: TopItem[][] }> {
  const levels = LEVELS.map((level) => [...sites.keys()].filter((at) => sites[at]?.level === level));
  const order = levels
    .filter(({ length }) => length > 0)
    .flatMap((own) =>
      database.columns.map(
        (column) => `sum(${own.length < sites.length ? `if(site IN (${own}), ${column}, 0)` : column}) DESC`,
      ),
    );
  // The empty identifier is not one item across sites.
  await database.connection.run(`CREATE TABLE tops AS
    SELECT site, ${database.first(TOP_ITEMS, 'identifier', 'identifier')} AS identifiers FROM usage GROUP BY site
    UNION ALL SELECT NULL, ARRAY(SELECT identifier FROM usage WHERE identifier <> '' AND ${sites.length > 1}
      GROUP BY identifier ORDER BY ${[...order, 'identifier']} LIMIT ${TOP_ITEMS})`);
  const tops = await database.rows<{ site: number | null; identifiers: string[] }>('FROM tops');
  const uses = await database.rows<{ site: number; identifier: string; counts: number[] }>(`
    SELECT site, identifier, [${database.columns}] AS counts FROM usage
    WHERE identifier IN (SELECT unnest(identifiers) FROM tops) ORDER BY site`);
  const usesOf = new Map(groupBy(uses, ({ identifier }) => identifier).map((all) => [all[0].identifier, all]));

  const listOf = (at: number | null): string[] => tops.find(({ site }) => site === at)?.identifiers ?? [];
  const topItem = (identifier: string, item: Item | undefined, at?: number): TopItem => {
    const [all = [], byLevel] = [usesOf.get(identifier), {} as Partial<Record<Level, number[]>>];
    for (const { site, counts } of all) {
      const { level } = sites[site] as Site;
      byLevel[level] = addCounts(byLevel[level] ?? [], counts);
    }
    return { identifier, item, byLevel, counts: all.find(({ site }) => site === at)?.counts ?? [] };
  };
  const bySite: TopItem[][] = [];
  for (const [at, { site }] of sites.entries()) {
    const items = await catalogue.lookUp(site, listOf(at));
    bySite.push(listOf(at).map((identifier, place) => topItem(identifier, items[place], at)));
  }
  const network: TopItem[] = [];
  for (const identifier of listOf(null)) {
    const usedAt = (usesOf.get(identifier) ?? []).map(({ site }) => sites[site] as Site);
    let item: Item | undefined;
    // A repository describes its items best.
    for (const { site } of usedAt.sort((a, b) => LEVELS.indexOf(a.level) - LEVELS.indexOf(b.level))) {
      item ??= (await catalogue.lookUp(site, [identifier]))[0];
    }
    network.push(topItem(identifier, item));
  }
  return { network, bySite };
}
