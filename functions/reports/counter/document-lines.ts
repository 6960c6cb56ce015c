// Reads documents from NDJSON. The lines of a file nearly always have the same fields in the same order, so we make a
// pattern from one line and match the others with it. That is several times faster than JSON.parse, which reads
// every line that does not match.

import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import type { Rules } from '../../config/rules.ts';
import { wholeLines } from '../../storage/json-lines.ts';
import { addCounts, checkTotals, type Documents, type StoredDocument, unusable } from '../usage/reader.ts';

export interface Fields {
  readonly metrics: readonly string[];
  readonly byCountry: boolean;
}

/** One document. Counts are in the order of `Fields.metrics`, with 0 for a metric that it does not have. */
export interface Usage {
  readonly identifier: string;
  readonly counts: number[];
  readonly byCountry: { readonly code: string | null; readonly counts: number[] }[];
}

export async function* readUsage({ period, labels, content }: Documents, fields: Fields): AsyncGenerator<Usage[]> {
  const [lines, sums] = [new DocumentLines(fields, labels), [] as number[]];
  const path = typeof content === 'string' ? content : undefined;
  try {
    for await (const chunk of wholeLines(
      path ? createReadStream(path) : Readable.from([content]),
      'A file of documents',
    )) {
      const usages = lines.read(chunk);
      for (const { counts } of usages) addCounts(sums, counts);
      yield usages;
    }
  } catch (error) {
    throw path ? unusable(path, error) : error;
  }
  if (path) checkTotals(path, period, fields.metrics, sums);
}

export function toUsage(document: StoredDocument, { metrics, byCountry }: Fields, labels: Rules['labels']): Usage {
  const countsIn = (entry: StoredDocument): number[] => metrics.map((metric) => Number(entry[metric] ?? 0));
  const entries = (byCountry && (document[labels.statsByCountry] as StoredDocument[] | undefined)) || [];
  return {
    identifier: String(document.identifier ?? ''),
    counts: countsIn(document),
    byCountry: entries.map((entry) => ({ code: (entry[labels.country] as string) ?? null, counts: countsIn(entry) })),
  };
}

/** A text with no escapes. */
const TEXT = String.raw`[^"\\\x00-\x1f]*`;
const COUNT = String.raw`(?:0|[1-9]\d{0,14})`;
const ASCII = String.raw`[ !#-\[\]-~]*`;
const [COMMA, ZERO] = [','.charCodeAt(0), '0'.charCodeAt(0)];

/** A sticky pattern, with the numbers of its groups. 0 is for a field that it does not have. */
interface Pattern {
  readonly expression: RegExp;
  readonly metrics: readonly number[];
  readonly country: number;
  readonly identifier: number;
}

/** A line has its own fields, then an entry for each country, and then `]}`. */
interface Layout {
  readonly head: Pattern;
  readonly entry: Pattern;
}

/** Takes chunks of whole lines. */
export class DocumentLines {
  readonly #fields: Fields;
  readonly #labels: Rules['labels'];
  #layout: Layout | undefined;

  constructor(fields: Fields, labels: Rules['labels']) {
    [this.#fields, this.#labels] = [fields, labels];
  }

  read(chunk: Buffer): Usage[] {
    // In Latin-1, a position in the text is also a position in the bytes.
    const text = chunk.toString('latin1');
    const usages: Usage[] = [];
    for (let start = 0, end = 0; start < text.length; start = end + 1) {
      end = text.indexOf('\n', start);
      if (end === -1) end = text.length;
      usages.push(this.#match(chunk, text, start, end) ?? this.#parse(chunk.toString('utf8', start, end), start === 0));
    }
    return usages;
  }

  #parse(line: string, isSample: boolean): Usage {
    const document = JSON.parse(line) as StoredDocument;
    if (isSample) this.#layout = layoutOf(document, this.#fields, this.#labels) ?? this.#layout;
    return toUsage(document, this.#fields, this.#labels);
  }

  #match(chunk: Buffer, text: string, start: number, end: number): Usage | undefined {
    if (!this.#layout) return undefined;
    const { head, entry } = this.#layout;
    head.expression.lastIndex = start;
    const own = head.expression.exec(text);
    if (!own) return undefined;
    const byCountry: Usage['byCountry'] = [];
    let at = head.expression.lastIndex;
    do {
      entry.expression.lastIndex = at;
      const found = entry.expression.exec(text);
      if (!found) return undefined;
      if (this.#fields.byCountry)
        byCountry.push({ code: found[entry.country] ?? null, counts: countsIn(found, entry) });
      at = entry.expression.lastIndex;
    } while (text.charCodeAt(at - 1) === COMMA);
    if (at !== end) return undefined;
    // The group before the identifier gives its position. A slice of the text would keep the whole chunk in memory.
    const first = start + (own[1] as string).length;
    const identifier = chunk.toString(undefined, first, first + (own[head.identifier] as string).length);
    return { identifier, counts: countsIn(own, head), byCountry };
  }
}

function countsIn(found: RegExpExecArray, { metrics }: Pattern): number[] {
  const counts = new Array<number>(metrics.length);
  for (let at = 0; at < metrics.length; at++) {
    const digits = metrics[at] ? (found[metrics[at] as number] as string) : '0';
    counts[at] = digits.length === 1 ? digits.charCodeAt(0) - ZERO : Number(digits);
  }
  return counts;
}

function layoutOf(document: StoredDocument, { metrics }: Fields, labels: Rules['labels']): Layout | undefined {
  const fields = Object.entries(document);
  const [listName, list] = fields.pop() ?? [];
  const sample: unknown = Array.isArray(list) && list[0];
  if (listName !== labels.statsByCountry || !sample) return undefined;

  const patternOf = (own: [string, unknown][], opening: string, ending: string): Pattern => {
    const groups = opening ? ['all', 'opening'] : ['all'];
    const parts = own.map(([name, value]) => {
      const isIdentifier = name === 'identifier' && opening !== '';
      if (isIdentifier || name === labels.country || metrics.includes(name)) groups.push(`.${name}`);
      if (isIdentifier) return `${keyOf(name)}")(${TEXT})"`;
      if (name === labels.country) return `${keyOf(name)}(?:"(${ASCII})"|null)`;
      if (metrics.includes(name)) return `${keyOf(name)}(${COUNT})`;
      return keyOf(name) + (typeof value === 'string' ? `"${TEXT}"` : COUNT);
    });
    const groupOf = (name: string): number => Math.max(0, groups.indexOf(`.${name}`));
    return {
      expression: new RegExp(`${opening}\\{${parts.join()}${ending}`, 'y'),
      ...{ metrics: metrics.map(groupOf), country: groupOf(labels.country), identifier: groupOf('identifier') },
    };
  };
  const inEntry = Object.entries(sample);
  const has = (some: [string, unknown][], field: string): boolean => some.some(([name]) => name === field);
  if (!has(fields, 'identifier') || !has(inEntry, labels.country)) return undefined;
  return {
    head: patternOf(fields, '(', `,${keyOf(listName)}\\[`),
    entry: patternOf(inEntry, '', String.raw`\}(?:,|\]\})`),
  };
}

/** The operator names some fields, so each byte is escaped. */
const keyOf = (name: string): string =>
  Buffer.from(`${JSON.stringify(name)}:`)
    .toString('hex')
    .replace(/../g, '\\x$&');
