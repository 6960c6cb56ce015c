import { type Item, MAX_EXAMPLES, type MergeExample, type Origin } from '../item.ts';
import { IdTable } from './id-table.ts';

const EXAMPLE_CANDIDATES = 20_000;
const MAX_RAW_IN_EXAMPLE = 5;
const MAX_EXAMPLE_LENGTH = 200;

/** Merged items. The pages hold the first item with each id. Later items with that id are in `collided`. */
export interface MergedItems {
  /** Indexed by the item's number, which is also the key of the other fields. */
  readonly ids: BigUint64Array;
  readonly pages: readonly Buffer[];
  /** The countries of the later items with the same id, as one line. */
  readonly collided: ReadonlyMap<number, string>;
  /** The sessions of all the items with the same id. */
  readonly sessions: ReadonlyMap<number, string>;
  /** A list, because at a regional site nearly every item has one. */
  readonly origins: readonly (Origin | undefined)[];
}

/** Rule 7. The documents do not depend on the order in which items arrive. */
export class ItemPages {
  readonly #idOf: (identifier: string) => bigint;
  readonly #table = new IdTable();
  /** Items are stored as bytes, because a million objects slow down the garbage collector. */
  readonly #pages: Buffer[] = [];
  readonly #collided = new Map<number, string>();
  readonly #sessions = new Map<number, string>();
  readonly #origins: (Origin | undefined)[] = [];
  readonly #firstNames: string[] = [];
  readonly #examples = new Map<string, string[]>();

  /** Items collide when their documents would have the same id. */
  constructor(idOf: (identifier: string) => bigint) {
    this.#idOf = idOf;
  }

  add(items: readonly Item[]): void {
    let page = '';
    let next = this.#table.size;
    const numbers = items.map(({ identifier }) => this.#idOf(identifier)).map((id) => this.#table.numberOf(id));
    for (const [at, item] of items.entries()) {
      const { identifier, countries, sessions, origin } = item;
      const number = numbers[at] as number;
      const known = this.#origins[number];
      if (origin && (!known || comesFirst(origin, known))) this.#origins[number] = origin;
      if (sessions) {
        const earlier = this.#sessions.get(number);
        this.#sessions.set(number, earlier ? `${earlier};${sessions}` : sessions);
      }
      if (number === next) {
        page += `${JSON.stringify(identifier)}\t${countries}\n`;
        if (next++ < EXAMPLE_CANDIDATES) this.#firstNames.push(item.raw ?? identifier);
      } else {
        const earlier = this.#collided.get(number);
        this.#collided.set(number, earlier ? `${countries};${earlier}` : `${countries}\n`);
        this.#noteExample(this.#firstNames[number], item);
      }
    }
    if (page) this.#pages.push(Buffer.from(page));
  }

  get merged(): MergedItems {
    const ids = this.#table.ids.subarray(0, this.#table.size);
    return { ids, pages: this.#pages, collided: this.#collided, sessions: this.#sessions, origins: this.#origins };
  }

  /** A few of the merges, as examples for the operator. */
  get examples(): MergeExample[] {
    const shorten = (text: string): string => text.slice(0, MAX_EXAMPLE_LENGTH);
    return [...this.#examples].map(([identifier, raw]) => ({ identifier: shorten(identifier), raw: raw.map(shorten) }));
  }

  #noteExample(firstName: string | undefined, { identifier, raw = identifier }: Item): void {
    if (firstName === undefined) return;
    if (!this.#examples.has(identifier) && this.#examples.size < MAX_EXAMPLES) {
      this.#examples.set(identifier, [firstName]);
    }
    const names = this.#examples.get(identifier);
    if (names && names.length < MAX_RAW_IN_EXAMPLE) names.push(raw);
  }
}

/** UTF-8 bytes sort as Python sorts text. JavaScript's string order differs above U+FFFF. */
const comesFirst = (a: Origin, b: Origin): boolean =>
  (a.firstVisit - b.firstVisit || Buffer.compare(Buffer.from(a.raw), Buffer.from(b.raw))) < 0;
