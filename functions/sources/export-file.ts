// An export may hold `auth_token`, so no error here quotes the file. A parser's message could quote it too.

import { type CsvError, parse } from 'csv-parse/sync';
import type { SourceFile } from '../config/source-uri.ts';
import { ConfigError } from '../support/errors.ts';
import { unique } from '../support/lists.ts';
import { findHeader, Habits, mysqlEscape, NULL_MARKS, nameKey, repeatedColumn } from '../support/text/csv-form.ts';
import { decodeText, lineFault, MAX_LINE_BYTES } from '../support/text/reader.ts';
import { SOURCE_COLUMNS } from './source.ts';

type Row = Record<string, unknown>;

/** JSON is often one line. */
const MAX_JSON_LINE_BYTES = 64 * MAX_LINE_BYTES;
const ALWAYS_NEEDED = ['site_id', 'type', 'country_iso', 'identifier_prefix', 'identifier_map_type'];
const NEEDED_BY_MAP_TYPE: Readonly<Record<number, readonly string[]>> = {
  1: ['identifier_map_regex', 'identifier_map_replace'],
  2: ['identifier_map_filename'],
};
const COLUMNS_BY_KEY = new Map(SOURCE_COLUMNS.map((name) => [nameKey(name), name]));

/** The rows of the source table, with only the columns that we use. */
export function parseSourceExport(bytes: Buffer, { kind, location }: SourceFile): Row[] {
  const text = decodeText(bytes, location, { maxLineBytes: kind === 'json' ? MAX_JSON_LINE_BYTES : MAX_LINE_BYTES });
  const rows = (kind === 'json' ? jsonRows(text, location) : csvRows(text, location)).map(usedColumns);
  if (rows.length === 0) throw new ConfigError(`${location} has no rows. Export the table source again.`);

  const forMappings = rows.flatMap((row) => NEEDED_BY_MAP_TYPE[Number(row.identifier_map_type)] ?? []);
  const needed = unique([...ALWAYS_NEEDED, ...forMappings]);
  const missing = needed.filter((name) => !rows.some((row) => name in row));
  if (missing.length > 0) throw lacks(location, missing);
  return rows;
}

const lacks = (location: string, columns: readonly string[]): ConfigError =>
  new ConfigError(`${location} has no column ${columns.join(', ')}. Export the table source with its column names.`);

function usedColumns(row: Row): Row {
  const isNull = (value: unknown): boolean => NULL_MARKS.some((mark) => mark === value);
  return Object.fromEntries(
    Object.entries(row).flatMap(([key, value]) => {
      const name = COLUMNS_BY_KEY.get(nameKey(key));
      return name ? [[name, isNull(value) ? null : value]] : [];
    }),
  );
}

function csvRows(text: string, location: string): Row[] {
  const lines = text.split('\n');
  const header = findHeader(lines, SOURCE_COLUMNS);
  if (!header) throw lacks(location, ALWAYS_NEEDED);
  const { line, delimiter, columns, isPadded } = header;
  const repeated = repeatedColumn(header);
  if (repeated) throw lineFault(location, line, `two columns are named ${repeated}. Keep one.`);

  const habits = new Habits(delimiter);
  habits.observe(Buffer.from(text));
  if (!habits.dialect) {
    throw new ConfigError(`${location} has backslashes that may or may not be MySQL's escapes. Export it as JSON.`);
  }
  const isMysql = habits.dialect === 'mysql';
  const unescaped = (value: string): string =>
    isMysql && value !== '\\N' ? value.replace(/\\(.)/g, (_, character) => mysqlEscape(character)) : value;
  const toRow = (fields: string[], lineOfBody: number): Row => {
    if (fields.length < columns.length || fields.slice(columns.length).some(Boolean)) {
      const fault = `${fields.length} fields under a header of ${columns.length}. Quote a value that holds the separator.`;
      throw lineFault(location, line + lineOfBody, fault);
    }
    return Object.fromEntries(columns.map((name, at) => [name ?? '', unescaped(fields[at] ?? '')]));
  };

  const rows: Row[] = [];
  try {
    parse(lines.slice(line).join('\n'), {
      delimiter,
      quote: isMysql ? null : '"',
      trim: isPadded,
      relax_column_count: true,
      relax_quotes: true,
      skip_records_with_empty_values: true,
      on_record: (fields, { lines }) => void rows.push(toRow(fields, lines)),
    });
  } catch (error) {
    if (error instanceof ConfigError) throw error;
    const faultLine = line + Number((error as CsvError).lines);
    throw lineFault(location, faultLine, 'a quote here or above is not closed. Close it.');
  }
  return rows;
}

const isRow = (value: unknown): value is Row => typeof value === 'object' && value !== null && !Array.isArray(value);

function jsonRows(text: string, location: string): Row[] {
  const values = jsonValues(text, location);
  const [only] = values.length === 1 ? values : [];
  const isWrapper = isRow(only) && !('site_id' in usedColumns(only));
  const [wrapped, ...others] = isWrapper ? Object.values(only).filter(Array.isArray) : [];
  const rows: unknown[] = Array.isArray(only) ? only : (wrapped ?? values);
  if (others.length === 0 && rows.every(isRow)) return rows;
  throw new ConfigError(`${location} is not one list of rows. Write it as [{"site_id": 48, …}, …].`);
}

/** The file's one value, or else the value on each of its lines. */
function jsonValues(text: string, location: string): unknown[] {
  const fault = (line: number | undefined): ConfigError =>
    new ConfigError(`${location}${line ? `, line ${line}` : ''}: this is not valid JSON. Export the table again.`);
  try {
    return [JSON.parse(text)];
  } catch (error) {
    const position = /at position (\d+)/.exec(String(error))?.[1];
    if (!/^\s*\{.*\}\s*\n/.test(text)) throw fault(position ? text.slice(0, +position).split('\n').length : undefined);
  }
  return text.split('\n').flatMap((line, index) => {
    try {
      return line.trim() ? [JSON.parse(line)] : [];
    } catch {
      throw fault(index + 1);
    }
  });
}
