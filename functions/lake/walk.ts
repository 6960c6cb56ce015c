// Finds a partition's folders under every spelling, by listing the names of one level at a time.

import { periodFault, YEARS } from '../config/period.ts';
import type { Store, StoredObject } from '../storage/store.ts';
import { sortedBy } from '../support/lists.ts';
import { isHidden, numberSpelt, type Partition } from './partitions.ts';

type Level = readonly [name: string, value: number];

export interface Walk {
  /** Everything under the partition's folders, in key order. */
  readonly inside: StoredObject[];
  /** The files that are directly in the folders above them. */
  readonly above: StoredObject[];
  /** Folders on the way whose name is not a year or a month, where one should be. */
  readonly strayFolders: string[];
}

export async function walkTo(
  store: Store,
  { site, year, month, day }: Partial<Partition> & { site: number },
): Promise<Walk> {
  const levels = Object.entries({ idsite: site, year, month, day }).filter(
    (level): level is [string, number] => level[1] !== undefined,
  );
  const found = await walk(store, '', levels);
  return { ...found, inside: sortedBy(found.inside, ({ key }) => key) };
}

async function walk(store: Store, folder: string, [level, ...deeper]: readonly Level[]): Promise<Walk> {
  if (!level) return { inside: await store.list(folder), above: [], strayFolders: [] };
  const [name, value] = level;
  const start = `${folder}${name}=`;
  const usual = `${start}${value}/`;
  // The usual spelling is listed without waiting for the names, so a usual lake takes one round of requests.
  // At the top, the pipeline may list only the names that start with `idsite=`.
  const [{ files, folders }, inUsual] = await Promise.all([
    store.listLevel(folder || start),
    walk(store, usual, deeper),
  ]);

  const numberOf = (child: string): number | undefined =>
    child.startsWith(start) ? numberSpelt(child.slice(start.length, -1)) : undefined;
  const others = folders.filter((child) => child !== usual && numberOf(child) === value);
  const walks = [inUsual, ...(await Promise.all(others.map((child) => walk(store, child, deeper))))];
  const isStray = (child: string): boolean =>
    (name === 'year' || name === 'month') &&
    !isHidden(child.slice(0, -1)) &&
    periodFault({ year: YEARS.first, month: 1, [name]: numberOf(child) ?? 0 }) !== undefined;
  return {
    inside: walks.flatMap(({ inside }) => inside),
    above: [...(folder ? files : []), ...walks.flatMap(({ above }) => above)],
    strayFolders: [...folders.filter(isStray), ...walks.flatMap(({ strayFolders }) => strayFolders)],
  };
}
