// How a table was saved as text: where its header is, what separates its fields, and how it writes special values.

import { parse } from 'csv-parse/sync';
import { orUndefined } from '../errors.ts';

const DELIMITERS = [',', ';', '\t', '|'] as const;
export const NULL_MARKS = ['\\N', 'NULL'] as const;
export const MAX_HEADER_LINE = 100;

export type Dialect = 'csv' | 'mysql';

export interface Header {
  /** Counted from 1. */
  readonly line: number;
  readonly delimiter: string;
  /** For each field, the known column that it names. */
  readonly columns: readonly (string | undefined)[];
  /** Whether there are spaces around the delimiters. They are then not part of the values. */
  readonly isPadded: boolean;
}

/** Names match whatever their case, spaces and punctuation: `Site ID` is `site_id`. */
export const nameKey = (name: string): string =>
  name
    .normalize('NFD')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');

/** The first of the lines that names the most columns. Titles and notes may come before it. */
export function findHeader(
  lines: readonly string[],
  known: readonly string[] | ((heading: string) => string | undefined),
): Header | undefined {
  const byKey = new Map(typeof known === 'function' ? [] : known.map((name) => [nameKey(name), name]));
  const columnOf = typeof known === 'function' ? known : (field: string) => byKey.get(nameKey(field));
  let best: Header | undefined;
  let most = 0;
  for (const [index, text] of lines.slice(0, MAX_HEADER_LINE).entries()) {
    for (const delimiter of DELIMITERS) {
      const columns = fieldsOf(text, delimiter).map(columnOf);
      const named = new Set(columns.filter(Boolean)).size;
      if (named <= most) continue;
      const isPadded = text.includes(`${delimiter} `) || text.includes(` ${delimiter}`);
      [best, most] = [{ line: index + 1, delimiter, columns, isPadded }, named];
    }
    if (most > 0 && most === byKey.size) break;
  }
  return best;
}

const fieldsOf = (line: string, delimiter: string): string[] =>
  orUndefined(() => parse(line, { delimiter, relax_quotes: true })[0]) ?? [];

export const repeatedColumn = ({ columns }: Header): string | undefined =>
  columns.find((name, at) => name && columns.indexOf(name) !== at);

/** What a whole file shows about the program that wrote it. */
export class Habits {
  /** The null marks that appear somewhere as a whole, unquoted field. */
  readonly nullMarks = new Set<string>();
  readonly #delimiter: string;
  #hasEscape = false;
  #hasPlainBackslash = false;
  #hasPlainQuote = false;

  constructor(delimiter: string) {
    this.#delimiter = delimiter;
  }

  /** Takes whole lines. Most blocks have no N, backslash or quote, and are never decoded. */
  observe(block: Buffer): void {
    const isTabbed = this.#delimiter === '\t';
    if (!block.includes('N') && !block.includes('\\') && !(isTabbed && block.includes('"'))) return;
    const text = block.toString('latin1');
    const edge = `[${this.#delimiter}\n]`;
    for (const mark of NULL_MARKS.filter((mark) => !this.nullMarks.has(mark) && text.includes(mark))) {
      if (new RegExp(`(^|${edge}) *${mark.replace('\\', '\\\\')} *(${edge}|$)`).test(text)) this.nullMarks.add(mark);
    }
    for (const [, escaped] of this.#hasPlainBackslash ? [] : text.matchAll(/\\(?!N)(.)/gs)) {
      if (escaped === this.#delimiter || /[\\tn0"\n]/.test(escaped ?? '')) this.#hasEscape = true;
      else this.#hasPlainBackslash = true;
    }
    this.#hasPlainQuote ||= isTabbed && /(^|\t)"(?:[^"\t\n]|"")*("[^"\t\n]|\t[^"]*$)/m.test(text);
  }

  /** Undefined where a backslash could be either an escape or plain text. */
  get dialect(): Dialect | undefined {
    if (this.#hasPlainBackslash) return 'csv';
    const isTabbed = this.#delimiter === '\t';
    if (isTabbed && this.nullMarks.size > 0 && (this.#hasEscape || this.#hasPlainQuote)) return 'mysql';
    return this.#hasEscape && (isTabbed || this.nullMarks.has('\\N')) ? undefined : 'csv';
  }
}

const MYSQL_ESCAPES: Readonly<Record<string, string>> = { t: '\t', n: '\n', r: '\r', 0: '\0' };

/** The character that MySQL means by a backslash and this one. */
export const mysqlEscape = (character: string): string => MYSQL_ESCAPES[character] ?? character;
