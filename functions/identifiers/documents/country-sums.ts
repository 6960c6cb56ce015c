import type { Rules } from '../../config/rules.ts';
import { type ByteWriter, CountsTemplate, ZERO } from './json-bytes.ts';

interface Country {
  readonly name: string | null;
  readonly template: CountsTemplate;
  readonly counts: number[];
  isListed: boolean;
}

const [COMMA, SEMICOLON, LINE_END] = Buffer.from(',;\n');
const NINE = ZERO + 9;
const NO_COUNTRY = -1;
/** Four URL-encoded bytes fit in a small integer, which is a much faster key than a string. */
const SHORT_NAME = 4;

/** Sums one item's usage by the visitor's country, from the query's packed text. One instance is reused for all items. */
export class CountrySums {
  /** The sums over all the item's countries. */
  readonly totals: number[];
  readonly #rules: Rules;
  readonly #entry: number[];
  readonly #known = new Map<number | string, Country>();
  /** The item's countries, in order of their names. */
  readonly #listed: Country[] = [];
  #listedCount = 0;

  constructor(rules: Rules) {
    this.#rules = rules;
    this.totals = rules.metrics.map(() => 0);
    this.#entry = rules.metrics.map(() => 0);
  }

  /** Adds the entries up to the end of the line, or subtracts them, and returns the start of the next line. */
  add(packed: Buffer, start: number, sign: 1 | -1 = 1): number {
    const entry = this.#entry;
    let at = start;
    do {
      for (let metric = 0; metric < entry.length; metric++) {
        let count = 0;
        for (let byte = packed[at++] as number; byte >= ZERO && byte <= NINE; byte = packed[at++] as number) {
          count = count * 10 + byte - ZERO;
        }
        entry[metric] = sign * count;
      }
      const nameStart = at;
      let key = NO_COUNTRY;
      if (packed[at - 1] === COMMA) {
        for (key = 0; packed[at] !== SEMICOLON && packed[at] !== LINE_END; at++)
          key = (key << 7) | (packed[at] as number);
        at += 1;
      }
      const exactKey = at - 1 - nameStart > SHORT_NAME ? packed.toString('latin1', nameStart, at - 1) : key;
      this.#addEntry(
        this.#known.get(exactKey) ?? this.#newCountry(exactKey, packed.toString('latin1', nameStart, at - 1)),
      );
    } while (packed[at - 1] === SEMICOLON);
    return at;
  }

  /** Writes an object and a comma for each country, and resets the sums. */
  flush(out: ByteWriter): void {
    for (let at = 0; at < this.#listedCount; at++) {
      const country = this.#listed[at] as Country;
      country.template.write(out, country.counts);
      country.isListed = false;
    }
    this.#listedCount = 0;
    for (let metric = 0; metric < this.totals.length; metric++) this.totals[metric] = 0;
  }

  #addEntry(country: Country): void {
    const { counts, isListed } = country;
    for (let metric = 0; metric < counts.length; metric++) {
      const count = this.#entry[metric] as number;
      counts[metric] = isListed ? (counts[metric] as number) + count : count;
      this.totals[metric] = (this.totals[metric] as number) + count;
    }
    if (isListed) return;
    country.isListed = true;
    let at = this.#listedCount++;
    for (; at > 0 && comesAfter(this.#listed[at - 1] as Country, country); at--) {
      this.#listed[at] = this.#listed[at - 1] as Country;
    }
    this.#listed[at] = country;
  }

  #newCountry(key: number | string, encoded: string): Country {
    const { labels, metrics } = this.#rules;
    // Athena encodes a space as +, and DuckDB as %20.
    const name = key === NO_COUNTRY ? null : decodeURIComponent(encoded.replaceAll('+', ' '));
    const opening = `{${JSON.stringify(labels.country)}:${JSON.stringify(name)}`;
    const template = new CountsTemplate(opening, metrics, '},');
    const country = { name, template, counts: metrics.map(() => 0), isListed: false };
    this.#known.set(key, country);
    return country;
  }
}

const comesAfter = ({ name: a }: Country, { name: b }: Country): boolean => a !== null && (b === null || a > b);
