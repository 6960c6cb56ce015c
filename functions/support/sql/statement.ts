import { sqlPath } from './quoting.ts';

/** A named step of a query. */
export interface Cte {
  readonly name: string;
  readonly comment?: string;
  readonly sql: string;
}

/** Part of a column list. A false value is a column that this query does not need. */
type Optional = string | false | readonly string[];

const PLAIN_NAMES = /^[\w.*]+(, [\w.*]+)*$/;
const LINE_LENGTH = 100;

/** Columns that are only named share a line. Each expression has its own. */
export function select(columns: readonly Optional[], ...clauses: readonly Optional[]): string {
  const present = (parts: readonly Optional[]): string[] => parts.flatMap((part) => part || []);
  const lines: string[] = [];
  for (const column of present(columns)) {
    const longer = `${lines.at(-1) ?? ''}, ${column}`;
    if (longer.length <= LINE_LENGTH && PLAIN_NAMES.test(longer)) lines.splice(-1, 1, longer);
    else lines.push(column);
  }
  const list = lines.join(',\n');
  return [list.includes('\n') ? `SELECT\n${indent(list)}` : `SELECT ${list}`, ...present(clauses)].join('\n');
}

/** The arguments of a call. If they are long, each has a line of its own. */
export const listOf = (parts: readonly string[]): string =>
  parts.join(', ').length <= LINE_LENGTH - 20 ? parts.join(', ') : `\n${indent(parts.join(',\n'))}\n`;

export const isOneOf = (column: string, values: readonly (string | number)[]): string =>
  values.length === 1 ? `${column} = ${values[0]}` : `${column} IN (${values.join(', ')})`;

/** A CASE with each branch on a line of its own. */
export const caseOf = (branches: readonly string[]): string => `CASE\n${indent(branches.join('\n'))}\nEND`;

export function withCtes(ctes: readonly Cte[], query: string): string {
  const steps = ctes.map(
    ({ name, comment, sql }) => `${comment ? `-- ${comment}\n` : ''}${name} AS (\n${indent(sql)}\n)`,
  );
  return `WITH\n${steps.join(',\n')}\n${query}`;
}

/** Does not change line breaks inside string literals, since they are part of the value. */
const indent = (sql: string): string => `  ${sql.replace(/'[^']*'|\n/g, (match) => (match === '\n' ? '\n  ' : match))}`;

/** DuckDB's `count_if` returns null, not 0, where every condition is null. */
export const countWhere = (condition: string): string => `count(CASE WHEN ${condition} THEN 1 END)`;

/** Some writers do not mark their text as text, so by default all bytes are read as text. */
export function readParquet(paths: readonly string[], bytesAreText = true): string {
  const literals = paths.map((path) => sqlPath(path));
  return `read_parquet([\n${indent(literals.join(',\n'))}\n], hive_partitioning = false, binary_as_string = ${bytesAreText})`;
}

export const subquery = (sql: string): string => `(\n${indent(sql)}\n)`;

export const fromSubquery = (sql: string): string => `FROM ${subquery(sql)}`;
