import { sqlPath } from './quoting.ts';

/** A named step of a query. */
export interface Cte {
  readonly name: string;
  readonly comment?: string;
  readonly sql: string;
}

/** Part of a column list. A false value is a column that this query does not need. */
type Optional = string | false | readonly string[];

export function select(columns: readonly Optional[], ...clauses: readonly Optional[]): string {
  const present = (parts: readonly Optional[]): string[] => parts.flatMap((part) => part || []);
  return ['SELECT', indent(present(columns).join(',\n')), ...present(clauses)].join('\n');
}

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
