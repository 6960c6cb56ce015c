import { range } from '../support/lists.ts';
import type { Header } from '../support/text/csv-form.ts';
import { formsOf, type PlainColumns, type PlainForm } from './plain-columns.ts';
import type { Recipe } from './recipe.ts';

/** Reads a file's lines to learn whether each is one whole row, and which columns are plain. */
export class RowSurvey {
  /** The first line that does not split into the header's fields: a broken row, or a value of several lines. */
  irregularLine: number | undefined;
  /** Blank lines are allowed at the end of the file. Above a row, the first blank line is irregular. */
  finalBlankLines = 0;
  readonly #header: Header;
  readonly #anyField: string;
  /** For each field, the forms that all its values so far have. After the first row there is one at most. */
  #forms: (readonly PlainForm[])[];
  /** Skips the lines that show nothing new. This makes the survey fast. */
  #usualLines: RegExp | undefined;

  constructor(header: Header, { columns }: Recipe) {
    this.#header = header;
    this.#anyField = `(?:(?:"[^"\n]*")+|[^"\n${header.delimiter}]*)`;
    this.#forms = header.columns.map((name) => formsOf((name && columns[name]?.type) || 'text'));
  }

  get plainColumns(): PlainColumns {
    return new Map(this.#forms.flatMap(([form], at) => (form ? [[this.#header.columns[at] ?? '', form]] : [])));
  }

  /** Takes whole lines, and how many came before them. */
  observe(block: Buffer, linesBefore: number): void {
    if (this.irregularLine) return;
    const text = block.toString('latin1');
    let [line, counted] = [linesBefore + 1, 0];
    for (let start = this.#skipUsual(text, 0); start < text.length && !this.irregularLine; ) {
      line += text.slice(counted, start).split('\n').length - 1;
      counted = start;
      const end = text.indexOf('\n', start) + 1 || text.length;
      if (line > this.#header.line) this.#learnFrom(text.slice(start, end).replace('\n', ''), line);
      start = this.#skipUsual(text, end);
    }
  }

  #skipUsual(text: string, start: number): number {
    if (!this.#usualLines || this.finalBlankLines > 0) return start;
    this.#usualLines.lastIndex = start;
    this.#usualLines.test(text);
    return this.#usualLines.lastIndex;
  }

  #learnFrom(text: string, line: number): void {
    if (text === '') {
      this.finalBlankLines += 1;
      return;
    }
    const { delimiter } = this.#header;
    const ended = `${text}${delimiter}`;
    const fields = ended.match(new RegExp(`${this.#anyField}[${delimiter}]`, 'gy')) ?? [];
    if (this.finalBlankLines > 0 || fields.length !== this.#forms.length || fields.join('') !== ended) {
      this.irregularLine = line - this.finalBlankLines;
      return;
    }
    this.#forms = this.#forms.map((forms, at) =>
      forms.filter(({ pattern }) => new RegExp(`^${pattern}.$`).test(fields[at] ?? '')),
    );
    this.#usualLines = new RegExp(`(?:${this.#rowPattern()}\n)*`, 'y');
  }

  /** Equal neighbouring fields become one pattern with a count, because thousands of patterns do not compile. */
  #rowPattern(): string {
    const patterns = this.#forms.map(([form]) => form?.pattern ?? this.#anyField);
    const last = patterns.pop();
    const starts = range(patterns.length).filter((at) => patterns[at] !== patterns[at - 1]);
    const runs = starts.map(
      (start, at) =>
        `(?:${patterns[start]}[${this.#header.delimiter}]){${(starts[at + 1] ?? patterns.length) - start}}`,
    );
    return `${runs.join('')}${last}`;
  }
}
