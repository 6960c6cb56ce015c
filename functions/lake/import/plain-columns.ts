// DuckDB's CSV reader types a field in half the time that `valueSql` takes, but it is lax. So it gets only the columns
// in which every value of the file has a form that the two read alike.

import type { Header } from '../../text/csv-form.ts';
import type { Recipe } from './recipe.ts';
import { CONVENTIONS, type Conventions } from './value-sql.ts';

interface PlainForm {
  readonly pattern: string;
  /** The type that DuckDB's reader is to give the field. */
  readonly readAs: string;
  valueSql(field: string): string;
}

export type PlainColumns = ReadonlyMap<string, PlainForm>;

const DATE = String.raw`\d\d\d\d-\d\d-\d\d`;
const FRACTION = String.raw`-?\d{1,15}(?:\.\d+)?`;

function formsOf(type: string): PlainForm[] {
  const form = (pattern: string, readAs = type, convert = (field: string): string => field): PlainForm => ({
    pattern,
    readAs,
    valueSql: (field) => `CAST(${convert(field)} AS ${type})`,
  });
  if (type.endsWith('int')) return [form(String.raw`-?\d+`)];
  if (CONVENTIONS.decimal.types.test(type)) return [form(FRACTION)];
  if (!CONVENTIONS.dateOrder.types.test(type)) return [];
  return [
    form(DATE, 'date'),
    form(String.raw`${DATE} \d\d:\d\d:\d\d`, 'timestamp'),
    form(String.raw`\d{9,10}`, 'bigint', (seconds) => `make_timestamp(${seconds} * 1000000)`),
  ];
}

/** 1.234 is plain only where points are known to be decimal points. */
export const plainUnder = ({ decimal }: Conventions, columns: PlainColumns): PlainColumns =>
  new Map([...columns].filter(([, { pattern }]) => decimal === 'point' || pattern !== FRACTION));

/** Follows a file's lines, and strikes off each column's forms as its values refute them. */
export class PlainColumnFinder {
  readonly #header: Header;
  readonly #anyField: string;
  /** For each field, the forms that all its values so far have. After the first row there is one at most. */
  #forms: (readonly PlainForm[])[];
  /** Runs over the lines that refute nothing, which is what makes this quick. */
  #plainLines = /\n*/y;
  #linesToSkip: number;

  constructor(header: Header, { columns }: Recipe) {
    this.#header = header;
    this.#anyField = `(?:"[^"\n]*")+|[^"\n${header.delimiter}]*`;
    this.#linesToSkip = header.line;
    this.#forms = header.columns.map((name) => {
      const column = name ? columns[name] : undefined;
      // DuckDB drops the row of a value such as 2025-02-30, which a lenient column must keep.
      return column && !column.lenient ? formsOf(column.type) : [];
    });
  }

  get columns(): PlainColumns {
    return new Map(this.#forms.flatMap(([form], at) => (form ? [[this.#header.columns[at] ?? '', form]] : [])));
  }

  /** Takes whole lines. */
  observe(block: Buffer): void {
    if (this.#forms.every((forms) => forms.length === 0)) return;
    const text = block.toString('latin1');
    for (let start = 0; start < text.length; ) {
      const end = text.indexOf('\n', start) + 1 || text.length;
      if (this.#linesToSkip > 0) this.#linesToSkip -= 1;
      else if (text[start] !== '\n') this.#learnFrom(text.slice(start, end));
      this.#plainLines.lastIndex = end;
      start = this.#linesToSkip === 0 && this.#plainLines.test(text) ? this.#plainLines.lastIndex : end;
    }
  }

  /** A line that does not split into the header's fields, as in a value of several lines, refutes every form. */
  #learnFrom(line: string): void {
    const row = (fields: readonly string[]): string => fields.join(`[${this.#header.delimiter}]`);
    const fields = new RegExp(`^${row(this.#forms.map(() => `(${this.#anyField})`))}\n?$`).exec(line)?.slice(1);
    this.#forms = this.#forms.map((forms, at) =>
      forms.filter(({ pattern }) => new RegExp(`^${pattern}$`).test(fields?.[at] ?? '')),
    );
    const plainRow = row(this.#forms.map(([form]) => form?.pattern ?? `(?:${this.#anyField})`));
    this.#plainLines = new RegExp(`(?:${plainRow}\n)*`, 'y');
  }
}
