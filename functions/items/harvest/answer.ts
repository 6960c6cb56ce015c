// Reads one OAI-PMH answer as it arrives. The parser reads no DTD, so it expands no entity but XML's own five.
// It also passes over what a strict parser refuses and real providers send, such as control characters.

import { Parser } from 'htmlparser2';
import { cleanText, MAX_TEXT_LENGTH } from '../item.ts';

/** A record, a header or a set: the texts of its elements, by their names. */
export interface Entry {
  /** An item's identifier, or a set's `setSpec`. */
  id: string;
  isDeleted: boolean;
  readonly header: Record<string, string[] | undefined>;
  readonly metadata: Record<string, string[] | undefined>;
}

export interface Answer {
  readonly entries: Entry[];
  /** The elements that stand alone, such as `responseDate`, `granularity` and `resumptionToken`. */
  readonly texts: Record<string, string | undefined>;
  completeListSize?: number | undefined;
  errorCode?: string | undefined;
  /** `foreign` is not OAI-PMH at all, as a web page. */
  form: 'whole' | 'cut short' | 'foreign';
}

const ALONE = new Set(['responseDate', 'error', 'granularity', 'resumptionToken']);
const ENTRIES = new Set(['record', 'header', 'set']);
const HEADER = new Set(['identifier', 'datestamp', 'setSpec', 'setName']);
const METADATA = new Set(['title', 'creator', 'type', 'date', 'identifier', 'relation', 'publisher']);
const MAX_DEPTH = 200;
const MAX_VALUES = 10_000;
/** Also the limit for a token. */
const MAX_RAW_LENGTH = 8 * MAX_TEXT_LENGTH;

/** A part of a string keeps the whole string in memory, and identifiers are kept for the whole harvest. */
const copyOf = (text: string): string => Buffer.from(text).toString();

export class AnswerReader {
  readonly answer: Answer = { entries: [], texts: {}, form: 'foreign' };
  /** The open elements from OAI-PMH down, without their prefixes. */
  readonly #path: string[] = [];
  #outside = 0;
  #entry: Entry | undefined;
  #text: { value: string; readonly depth: number } | undefined;
  #isEmptyElement = false;
  #isBroken = false;
  readonly #parser = new Parser(
    {
      onopentag: (name, attributes) => this.#open(name.slice(name.indexOf(':') + 1), attributes),
      ontext: (text) => {
        if (this.#text && this.#text.value.length < MAX_RAW_LENGTH) this.#text.value += text;
      },
      onclosetag: (_, isImplied) => this.#close(isImplied),
    },
    { xmlMode: true },
  );

  write(text: string): void {
    this.#parser.write(text);
  }

  #open(name: string, attributes: Readonly<Record<string, string>>): void {
    if (this.#path.length + this.#outside > MAX_DEPTH) throw new Error('its elements are nested too deeply');
    if (this.#path.length === 0 && name !== 'OAI-PMH') {
      this.#outside += 1;
      return;
    }
    const depth = this.#path.push(name);
    this.#isEmptyElement = true;
    if (depth === 1) this.answer.form = 'cut short';
    if (this.#text) return;
    if (depth === 3 && ENTRIES.has(name)) this.#entry = { id: '', isDeleted: false, header: {}, metadata: {} };
    if (this.#entry) {
      if (name === 'header' && depth <= 4) this.#entry.isDeleted = attributes.status === 'deleted';
      if (this.#valuesFor(this.#entry, name)) this.#text = { value: '', depth };
    } else if (depth <= 3 && ALONE.has(name)) {
      if (name === 'error') this.answer.errorCode ??= cleanText(attributes.code ?? 'error').slice(0, 50);
      if (name === 'resumptionToken') this.answer.completeListSize = Number(attributes.completeListSize) || undefined;
      this.#text = { value: '', depth };
    }
  }

  #valuesFor(entry: Entry, name: string): Entry['header'] | undefined {
    const [, , kind, part] = this.#path;
    const depth = this.#path.length;
    if (part === 'metadata') return depth > 4 && METADATA.has(name) ? entry.metadata : undefined;
    return HEADER.has(name) && (kind === 'record' ? part === 'header' : depth === 4) ? entry.header : undefined;
  }

  #close(isImplied: boolean): void {
    const depth = this.#path.length;
    const name = this.#path.at(-1) ?? '';
    if (depth === 0) this.#outside -= 1;
    // A provider that fails in the middle of a list may still write its last end tag.
    if (depth <= 3 && depth > 0 && isImplied && !this.#isEmptyElement) this.#isBroken = true;
    this.#isEmptyElement = false;
    if (this.#text?.depth === depth) {
      this.#keep(name, this.#text.value.trim());
      this.#text = undefined;
    }
    if (depth === 3 && this.#entry) {
      const { identifier, setSpec } = this.#entry.header;
      this.#entry.id = copyOf((name === 'set' ? setSpec : identifier)?.[0] ?? '');
      if (this.#entry.id) this.answer.entries.push(this.#entry);
      this.#entry = undefined;
    }
    if (depth === 1 && !this.#isBroken) this.answer.form = 'whole';
    this.#path.pop();
  }

  #keep(name: string, text: string): void {
    const fields = this.#entry && this.#valuesFor(this.#entry, name);
    if (!fields) {
      this.answer.texts[name] = text;
      return;
    }
    // An item's identifier must stay as the documents have it.
    const isIdentifier = name === 'identifier' && fields === this.#entry?.header;
    const value = isIdentifier ? text.slice(0, MAX_TEXT_LENGTH).replace(/[\p{Cc}\p{Cs}]/gu, '') : cleanText(text);
    const values = fields[name] ?? [];
    if (value && values.length < MAX_VALUES) values.push(value);
    if (values.length > 0) fields[name] = values;
  }
}
