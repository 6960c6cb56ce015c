import { range } from './lists.ts';
import { Spool } from './spool.ts';

type Compare<Row> = (a: Row, b: Row) => number;

/** Sorts more rows than fit in memory. The rows must survive JSON. Equal rows keep the order in which they were added. */
export class DiskSorter<Row> {
  readonly #compare: Compare<Row>;
  readonly #rowsInMemory: number;
  /** Each part holds one sorted batch. */
  readonly #spool = new Spool();
  #batches = 0;
  #rows: Row[] = [];

  constructor(compare: Compare<Row>, rowsInMemory = 50_000) {
    this.#compare = compare;
    this.#rowsInMemory = rowsInMemory;
  }

  add(row: Row): void {
    if (this.#rows.push(row) < this.#rowsInMemory) return;
    for (const sorted of this.#rows.sort(this.#compare)) this.#spool.add(this.#batches, JSON.stringify(sorted));
    this.#batches += 1;
    this.#rows = [];
  }

  sorted(): IterableIterator<Row> {
    const lists = [...range(this.#batches).map((at) => this.#batch(at)), this.#rows.sort(this.#compare).values()];
    return merge(lists, this.#compare);
  }

  close(): void {
    this.#spool.close();
  }

  *#batch(at: number): Generator<Row> {
    for (const lines of this.#spool.blocks(at)) yield* JSON.parse(`[${lines}]`) as Row[];
  }
}

/** Merges sorted lists two at a time, so that a row is compared about log2(lists) times. */
function* merge<Row>(lists: readonly IterableIterator<Row>[], compare: Compare<Row>): Generator<Row> {
  if (lists.length < 2) return yield* lists[0] ?? [];
  const half = lists.length >> 1;
  const [left, right] = [merge(lists.slice(0, half), compare), merge(lists.slice(half), compare)];
  let next = right.next();
  for (const row of left) {
    for (; !next.done && compare(next.value, row) < 0; next = right.next()) yield next.value;
    yield row;
  }
  for (; !next.done; next = right.next()) yield next.value;
}

/** The order of UTF-16 code units, which is the same in every locale. */
export const compareText = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);
