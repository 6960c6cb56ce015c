import { sqlPattern } from '../python-syntax/patterns/sql-pattern.ts';
import { sqlString } from '../support/sql/quoting.ts';

/** The few expressions that Athena and DuckDB write differently. */
export interface Dialect {
  epochMillis(timestamp: string): string;
  lastCharacters(text: string, count: number): string;
  /** Works like Python's `re.match`. */
  matchesAtStart(text: string, pythonPattern: string): string;
  /** The value in the row with the greatest rank, even if that value is null. */
  valueAtMax(value: string, rank: string): string;
  joinAll(text: string, separator: string): string;
  /** A value that sorts by its fields, in order. */
  struct(fields: readonly (readonly [name: string, type: string, value: string])[]): string;
}

export const duckDbDialect: Dialect = {
  epochMillis: (timestamp) => `epoch_ms(${timestamp})`,
  lastCharacters: (text, count) => `substr(${text}, -${count})`,
  matchesAtStart: (text, pattern) => `regexp_matches(${text}, ${sqlString(sqlPattern(pattern, 're2'))})`,
  valueAtMax: (value, rank) => `arg_max_null(${value}, ${rank})`,
  joinAll: (text, separator) => `string_agg(${text}, ${sqlString(separator)})`,
  struct: (fields) => `{${fields.map(([name, , value]) => `${name}: ${value}`).join(', ')}}`,
};

export const athenaDialect: Dialect = {
  epochMillis: (timestamp) => `date_diff('millisecond', TIMESTAMP '1970-01-01 00:00:00', ${timestamp})`,
  // In Athena, a negative start returns the empty string if the text is shorter.
  lastCharacters: (text, count) => `substr(${text}, greatest(length(${text}) - ${count - 1}, 1))`,
  matchesAtStart: (text, pattern) => `regexp_like(${text}, ${sqlString(sqlPattern(pattern, 'java'))})`,
  valueAtMax: (value, rank) => `max_by(${value}, ${rank})`,
  joinAll: (text, separator) => `array_join(array_agg(${text}), ${sqlString(separator)})`,
  struct: (fields) => {
    const types = fields.map(([name, type]) => `${name} ${type}`);
    return `CAST(ROW(${fields.map(([, , value]) => value).join(', ')}) AS ROW(${types.join(', ')}))`;
  },
};
