import { matchSql } from '../python-syntax/patterns/sql-match.ts';
import { sqlString } from '../support/sql/quoting.ts';

/** The few expressions that Athena and DuckDB write differently. */
export interface Dialect {
  epochMillis(timestamp: string): string;
  lastCharacters(text: string, count: number): string;
  /** Works like Python's `re.match`. A pattern with lookarounds needs `maxLength`. */
  matchesAtStart(text: string, pythonPattern: string, maxLength?: number): string;
  /** The value in the row with the greatest rank, even if that value is null. */
  valueAtMax(value: string, rank: string): string;
  joinAll(text: string, separator: string): string;
  /** A value that sorts by its fields, in order. */
  struct(fields: readonly (readonly [name: string, type: string, value: string])[]): string;
}

export const duckDbDialect: Dialect = {
  epochMillis: (timestamp) => `epoch_ms(${timestamp})`,
  lastCharacters: (text, count) => `substr(${text}, -${count})`,
  matchesAtStart: (text, pattern, maxLength) => matchSql(text, pattern, 're2', maxLength),
  valueAtMax: (value, rank) => `arg_max_null(${value}, ${rank})`,
  joinAll: (text, separator) => `string_agg(${text}, ${sqlString(separator)})`,
  struct: (fields) => `{${fields.map(([name, , value]) => `${name}: ${value}`).join(', ')}}`,
};

export const athenaDialect: Dialect = {
  epochMillis: (timestamp) => `date_diff('millisecond', TIMESTAMP '1970-01-01 00:00:00', ${timestamp})`,
  // In Athena, a negative start returns the empty string if the text is shorter.
  lastCharacters: (text, count) => `substr(${text}, greatest(length(${text}) - ${count - 1}, 1))`,
  matchesAtStart: (text, pattern, maxLength) => matchSql(text, pattern, 'java', maxLength),
  valueAtMax: (value, rank) => `max_by(${value}, ${rank})`,
  joinAll: (text, separator) => `array_join(array_agg(${text}), ${sqlString(separator)})`,
  struct: (fields) => {
    const types = fields.map(([name, type]) => `${name} ${type}`);
    return `CAST(ROW(${fields.map(([, , value]) => value).join(', ')}) AS ROW(${types.join(', ')}))`;
  },
};
