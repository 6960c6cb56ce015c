import { createWriteStream } from 'node:fs';
import { resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { sqlName, sqlPath, sqlString } from '../support/sql/quoting.ts';
import { select } from '../support/sql/statement.ts';
import { mysqlEscape } from '../support/text/csv-form.ts';
import { linesOf, MAX_LINE_BYTES } from '../support/text/reader.ts';
import type { CsvFile } from './csv-file.ts';
import type { PlainColumns } from './plain-columns.ts';

// DuckDB does not report a row's line, so we write it into a copy: each line starts with a mark and its number.
// Marks, and substitutes for the characters that MySQL escapes, are code points that Unicode reserves for internal use.
export const LINE_MARK = '\ufdd0';
const SUBSTITUTES = '\ufdd1\ufdd2\ufdd3\ufdd4\ufdd5';
const escapedCharacters = ({ delimiter }: CsvFile): string => `${delimiter}\n"\\\r`;

export const presentColumns = ({ columns }: CsvFile): string[] => columns.filter((name) => name !== undefined);

/** The column that holds a field as it was written. No name in a recipe starts with an underscore. */
export const textOf = (column: string): string => sqlName(`_text_${column}`);

export interface NumberedCopy {
  readonly path: string;
  /** How many lines have a number. */
  readonly lines: number;
}

/** Writes the rows below the header as UTF-8, each line with its number. */
export async function writeNumberedCopy(file: CsvFile, path: string): Promise<NumberedCopy> {
  const escaped = escapedCharacters(file);
  const substitute = (sequence: string, character: string): string =>
    character === 'N'
      ? sequence
      : (SUBSTITUTES[escaped.indexOf(mysqlEscape(character || 'n'))] ?? mysqlEscape(character));

  let lines = 0;
  async function* numbered(): AsyncGenerator<string> {
    let number = 0;
    let isContinued = false;
    for await (const block of file.blocks()) {
      let text = '';
      for (const line of linesOf(block)) {
        if (++number <= file.line || (file.isRegular && line === '')) continue;
        if (!isContinued) lines += 1;
        const start = isContinued ? '' : `${LINE_MARK}${number}${file.delimiter}`;
        const body = file.dialect === 'mysql' ? line.replace(/\\(.|$)/gs, substitute) : line;
        // MySQL may also write a line break as a backslash and the break itself.
        isContinued = file.dialect === 'mysql' && body.endsWith(SUBSTITUTES[1] ?? '') && line.endsWith('\\');
        text += `${start}${body}${isContinued ? '' : '\n'}`;
      }
      yield text;
    }
  }
  await pipeline(numbered, createWriteStream(path));
  return { path, lines };
}

/**
 * A query for the text of the recipe's columns, and for the values of the `plain` ones. With a numbered copy it reads
 * that, and also returns a row's `_line` and its number of lines, `_spans`.
 */
export function csvScan(file: CsvFile, copy: string | undefined, plain: PlainColumns = new Map()): string {
  const types = file.columns.map((name = '', at) => `field_${at}: '${plain.get(name)?.readAs ?? 'text'}'`);
  const quote = file.dialect === 'mysql' && file.delimiter === '\t' ? '' : '"';
  const options = {
    columns: `{${[...(copy ? ["_line: 'text'"] : []), ...types].join(', ')}}`,
    auto_detect: false,
    header: !copy,
    hive_partitioning: false,
    compression: "'none'",
    delim: sqlString(file.delimiter),
    quote: sqlString(quote),
    escape: sqlString(quote),
    nullstr: `[${file.nulls.map(sqlString).join(', ')}]`,
    allow_quoted_nulls: file.quotesEverything,
    max_line_size: 4 * MAX_LINE_BYTES,
    // In parallel, DuckDB silently skips the last piece of a file if that starts with a broken row.
    parallel: file.isRegular,
    // Never `ignore_errors`: after a misplaced quote it drops the good rows too.
    store_rejects: true,
  };
  const spans = `len(string_split(concat(${file.columns.map((_, at) => `field_${at}`).join(', ')}), '${LINE_MARK}'))`;
  const path = sqlPath(resolve(copy ?? file.path));
  const settings = Object.entries(options).map(([name, value]) => `${name} = ${value}`);
  return select(
    [
      Boolean(copy) && ['CAST(substr(_line, 2) AS BIGINT) AS _line', `${file.isRegular ? 1 : spans} AS _spans`],
      file.columns.flatMap((name, at) => {
        if (!name) return [];
        const [field, form] = [`field_${at}`, plain.get(name)];
        return form
          ? `${form.valueSql(field)} AS ${sqlName(name)}`
          : `${fieldSql(file, field, Boolean(copy))} AS ${textOf(name)}`;
      }),
    ],
    `FROM read_csv(${path}, ${settings.join(', ')})`,
  );
}

function fieldSql(file: CsvFile, field: string, isNumbered: boolean): string {
  let sql = field;
  if (isNumbered) {
    // A quoted value of several lines includes their line numbers.
    const unnumbered = `regexp_replace(${sql}, '${LINE_MARK}[0-9]+.', '', 'g')`;
    sql = `CASE WHEN contains(${sql}, '${LINE_MARK}') THEN ${unnumbered} ELSE ${sql} END`;
  }
  if (file.dialect === 'mysql') sql = `translate(${sql}, '${SUBSTITUTES}', ${sqlString(escapedCharacters(file))})`;
  if (!file.isPadded) return sql;
  return `CASE WHEN trim(${sql}) NOT IN (${file.nulls.map(sqlString).join(', ')}) THEN trim(${sql}) END`;
}
