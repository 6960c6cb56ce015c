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

  *sorted(): Generator<Row> {
    const lists = [...range(this.#batches).map((at) => this.#batch(at)), [this.#rows.sort(this.#compare)].values()];
    for (const rows of mergeBatches(lists, this.#compare)) yield* rows;
  }

  close(): void {
    this.#spool.close();
  }

  *#batch(at: number): Generator<Row[]> {
    for (const lines of this.#spool.blocks(at)) yield JSON.parse(`[${lines}]`) as Row[];
  }
}

/**
 * Merges sorted lists that come in batches, two lists at a time, so that a row is compared about log2(lists) times.
 * In a tie, the earlier list comes first. It only matters whether `compare` is below zero.
 */
function* mergeBatches<Row>(lists: readonly IterableIterator<Row[]>[], compare: Compare<Row>): Generator<Row[]> {
  if (lists.length < 2) return yield* lists[0] ?? [];
  const half = lists.length >> 1;
  const [lefts, rights] = [mergeBatches(lists.slice(0, half), compare), mergeBatches(lists.slice(half), compare)];
  let [left, right, l, r]: [Row[] | undefined, Row[] | undefined, number, number] = [[], [], 0, 0];
  for (;;) {
    while (left && l === left.length) [left, l] = [lefts.next().value, 0];
    while (right && r === right.length) [right, r] = [rights.next().value, 0];
    if (!left || !right) break;
    const rows: Row[] = [];
    while (l < left.length && r < right.length) {
      rows.push((compare(right[r] as Row, left[l] as Row) < 0 ? right[r++] : left[l++]) as Row);
    }
    yield rows;
  }
  yield left?.slice(l) ?? right?.slice(r) ?? [];
  yield* left ? lefts : rights;
}

/** The order of UTF-16 code units, which is the same in every locale. */
export const compareText = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);
