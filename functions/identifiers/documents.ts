import xxhash, { type XXHashAPI } from 'xxhash-wasm';
import { type Period, periodStart } from '../config/period.ts';
import type { Rules } from '../config/rules.ts';
import type { Level, Source } from '../config/source.ts';
import type { Item } from './merge.ts';

/** The documents that one run owns. */
export interface Scope extends Period {
  readonly site: number;
  readonly level: Level;
}

/** The sum of each metric, by its name. */
export type Totals = Readonly<Record<string, number>>;

interface CountryEntry {
  readonly country: string | null;
  readonly counts: readonly number[];
  readonly json: string;
}

const UNKNOWN_COUNTRY = 'XX';
const MAX_CACHED_ENTRIES = 100_000;
const ID_START = '{"id":"'.length;

/** The id of a line that `DocumentBuilder` made. */
export const documentId = (line: string): string => line.slice(ID_START, ID_START + 16);

let hashing: Promise<XXHashAPI> | undefined;

/**
 * Turns items into lines of JSON. It joins text and builds no objects, since this runs once for every document.
 * Equal usage always gives the very same line, which is how a rerun knows what it need not write.
 */
export class DocumentBuilder {
  readonly #hash: (text: string) => string;
  readonly #rules: Rules;
  readonly #source: Source;
  readonly #idPrefix: string;
  readonly #idSuffix: string;
  readonly #sharedFields: string;
  readonly #metricKeys: readonly string[];
  readonly #countryKey: string;
  readonly #byCountryKey: string;
  readonly #entries = new Map<string, CountryEntry>();
  readonly #totals: number[];

  static async create(rules: Rules, source: Source, scope: Scope): Promise<DocumentBuilder> {
    hashing ??= xxhash();
    return new DocumentBuilder((await hashing).h64ToString, rules, source, scope);
  }

  private constructor(hash: (text: string) => string, rules: Rules, source: Source, scope: Scope) {
    const { site, level, year, month, day = 1 } = scope;
    const date = periodStart(scope).toISOString().slice(0, 'YYYY-MM-DDTHH:MM:SS'.length);
    const key = (name: string): string => `${JSON.stringify(name)}:`;
    this.#hash = hash;
    this.#rules = rules;
    this.#source = source;
    this.#idPrefix = `${site}-${level}-`;
    this.#idSuffix = `-${year}-${month}-${day}`;
    this.#sharedFields = JSON.stringify({ idsite: site, level, date, year, month, day }).slice(1, -1);
    this.#metricKeys = rules.metrics.map(({ name }) => `,${key(name)}`);
    this.#countryKey = key(rules.labels.country);
    this.#byCountryKey = key(rules.labels.statsByCountry);
    this.#totals = rules.metrics.map(() => 0);
  }

  /** Of every line made so far. */
  get totals(): Totals {
    return Object.fromEntries(this.#rules.metrics.map(({ name }, at) => [name, this.#totals[at] ?? 0]));
  }

  line({ identifier, countries, origin }: Item): string {
    const entries = this.#entriesOf(countries);
    const counts = sumCounts(entries);
    addCounts(this.#totals, counts);
    const id = this.#hash(this.#idPrefix + identifier + this.#idSuffix);
    const country = this.#source.type === 'L' ? (origin?.country ?? UNKNOWN_COUNTRY) : this.#source.country;
    const byCountry = entries.map(({ json }) => json).join(',');
    return `{"id":"${id}","identifier":${JSON.stringify(identifier)},${this.#sharedFields},${this.#countFields(country, counts)},${this.#byCountryKey}[${byCountry}]}`;
  }

  /** One entry for each country, in order. */
  #entriesOf(countries: string): CountryEntry[] {
    const sorted = countries.split(';').map((text) => this.#parseEntry(text));
    if (sorted.length === 1) return sorted;
    sorted.sort(byCountry);
    const entries: CountryEntry[] = [];
    for (const entry of sorted) {
      const last = entries.at(-1);
      if (last?.country === entry.country)
        entries[entries.length - 1] = this.#entry(entry.country, sumCounts([last, entry]));
      else entries.push(entry);
    }
    return entries;
  }

  /** Most entries are one of a few thousand, such as one download from Mexico. */
  #parseEntry(text: string): CountryEntry {
    let entry = this.#entries.get(text);
    if (!entry) {
      const fields = text.split(',');
      const encoded = fields[this.#metricKeys.length];
      // Athena encodes a space as +, and DuckDB as %20.
      const country = encoded === undefined ? null : decodeURIComponent(encoded.replaceAll('+', ' '));
      entry = this.#entry(country, fields.slice(0, this.#metricKeys.length).map(Number));
      if (this.#entries.size < MAX_CACHED_ENTRIES) this.#entries.set(text, entry);
    }
    return entry;
  }

  #entry(country: string | null, counts: readonly number[]): CountryEntry {
    return { country, counts, json: `{${this.#countFields(country, counts)}}` };
  }

  #countFields(country: string | null, counts: readonly number[]): string {
    let fields = this.#countryKey + JSON.stringify(country);
    for (let at = 0; at < counts.length; at++) fields += `${this.#metricKeys[at]}${counts[at]}`;
    return fields;
  }
}

function byCountry({ country: a }: CountryEntry, { country: b }: CountryEntry): number {
  if (a === b) return 0;
  return a === null || (b !== null && a < b) ? -1 : 1;
}

function sumCounts(entries: readonly CountryEntry[]): number[] {
  const sums: number[] = [];
  for (const { counts } of entries) addCounts(sums, counts);
  return sums;
}

function addCounts(sums: number[], counts: readonly number[]): void {
  for (let at = 0; at < counts.length; at++) sums[at] = (sums[at] ?? 0) + (counts[at] ?? 0);
}
