import type { ItemRow } from '../counting/count-rows.ts';

/** The usage of one identifier, under its final name. */
export interface Item {
  readonly identifier: string;
  /** As `ItemRow.countries`, but after a merge a country may stand more than once. */
  countries: string;
  /** The name that it came under, if that was another. */
  readonly raw?: string | undefined;
  origin?: Origin | undefined;
}

/** A raw identifier's claim to give the item its country. */
interface Origin {
  readonly country: string;
  readonly firstVisit: number;
  readonly raw: string;
}

export interface MergeExample {
  readonly identifier: string;
  readonly raw: string[];
}

export const MAX_EXAMPLES = 20;
const MAX_RAW_IN_EXAMPLE = 5;
const MAX_EXAMPLE_LENGTH = 200;

export function toItem(row: ItemRow, identifier: string): Item {
  const { identifier: raw, countries, item_country: country, first_visit: firstVisit = 0 } = row;
  return {
    identifier,
    countries,
    raw: raw === identifier ? undefined : raw,
    origin: country ? { country, firstVisit, raw } : undefined,
  };
}

/** Rule 7. The result does not depend on the order in which items arrive. */
export class Merger {
  readonly #items = new Map<string, Item>();
  readonly #examples = new Map<string, string[]>();

  add(item: Item): void {
    const known = this.#items.get(item.identifier);
    if (!known) {
      this.#items.set(item.identifier, item);
      return;
    }
    known.countries += `;${item.countries}`;
    if (item.origin && (!known.origin || comesFirst(item.origin, known.origin))) known.origin = item.origin;
    this.#noteExample(known, item);
  }

  get items(): Iterable<Item> {
    return this.#items.values();
  }

  /** A few of the merges, for people to look at. */
  get examples(): MergeExample[] {
    const shorten = (text: string): string => text.slice(0, MAX_EXAMPLE_LENGTH);
    return [...this.#examples].map(([identifier, raw]) => ({ identifier: shorten(identifier), raw: raw.map(shorten) }));
  }

  #noteExample(known: Item, { identifier, raw = identifier }: Item): void {
    if (!this.#examples.has(identifier) && this.#examples.size < MAX_EXAMPLES) {
      this.#examples.set(identifier, [known.raw ?? identifier]);
    }
    const names = this.#examples.get(identifier);
    if (names && names.length < MAX_RAW_IN_EXAMPLE) names.push(raw);
  }
}

/** Bytes of UTF-8 sort as Python sorts text; JavaScript's own order differs beyond U+FFFF. */
const comesFirst = (a: Origin, b: Origin): boolean =>
  (a.firstVisit - b.firstVisit || Buffer.compare(Buffer.from(a.raw), Buffer.from(b.raw))) < 0;
