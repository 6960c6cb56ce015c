import pMap from 'p-map';

export function range(length: number): number[] {
  const numbers: number[] = [];
  for (let at = 0; at + 1 <= length; at++) numbers.push(at);
  return numbers;
}

export const unique = <Item>(items: Iterable<Item>): Item[] => [...new Set(items)];

export const sumOf = <Item>(items: readonly Item[], count: (item: Item) => number | undefined): number =>
  items.reduce((sum, item) => sum + (count(item) ?? 0), 0);

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return ((sorted[(sorted.length - 1) >> 1] ?? 0) + (sorted[sorted.length >> 1] ?? 0)) / 2;
}

/** Groups keep the order in which their first items came. Node 20 has no `Map.groupBy`. */
export function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => unknown): [Item, ...Item[]][] {
  const groups = new Map<unknown, [Item, ...Item[]]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return [...groups.values()];
}

/** A copy in the order of the keys' UTF-16 units, which is the same in every locale. */
export const sortedBy = <Item>(items: Iterable<Item>, keyOf: (item: Item) => string): Item[] =>
  [...items].sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));

/** Like `pMap`, but after a failure it waits for the work that has started, so that the caller can clean up. */
export function mapToTheEnd<Item, Result>(
  items: Iterable<Item> | AsyncIterable<Item>,
  work: (item: Item, at: number) => Promise<Result>,
  concurrency: number,
): Promise<Result[]> {
  const started: Promise<Result>[] = [];
  const start = (item: Item, at: number): Promise<Result> =>
    started[started.push(work(item, at)) - 1] as Promise<Result>;
  return pMap(items, start, { concurrency }).finally(() => Promise.allSettled(started));
}
