import { type DuckDBConnection, type DuckDBValue, type Json, LIST, listValue, VARCHAR } from '@duckdb/node-api';
import { ConfigError, firstLineOf, InputError } from '../support/errors.ts';
import type { Parameters } from './parameters.ts';
import type { Recipe } from './recipe.ts';

export class OutOfMemoryError extends InputError {}

/** DuckDB truncates a long broken row in its error report, and fails if that splits a character. */
export class LongBrokenRowError extends InputError {}

/** Runs SQL that holds a recipe's expressions, with the parameters that it names bound as values. */
export class Session {
  readonly recipe: Recipe;
  readonly #connection: DuckDBConnection;
  readonly #parameters: Parameters;

  constructor(connection: DuckDBConnection, recipe: Recipe, parameters: Parameters) {
    this.recipe = recipe;
    this.#connection = connection;
    this.#parameters = parameters;
  }

  async rows<Row>(sql: string, values: Parameters = {}): Promise<Row[]> {
    try {
      const statement = await this.#connection.prepare(sql);
      try {
        for (let at = 1; at <= statement.parameterCount; at++) {
          const name = statement.parameterName(at);
          const value = values[name] ?? this.#parameters[name];
          if (value === undefined) throw new Error(`$${name} is not among its parameters`);
          if (typeof value === 'object' && value.length === 0) statement.bindList(at, [], LIST(VARCHAR));
          else statement.bind({ [name]: toDuckDb(value) });
        }
        const result = await statement.runAndReadAll();
        const numeric = result.columnNames().filter((_, at) => /INT$|^DECIMAL/.test(String(result.columnType(at))));
        return result.getRowObjectsJson().map((row) => withNumbers(row, numeric) as Row);
      } finally {
        statement.destroySync();
      }
    } catch (error) {
      throw this.#explain(error);
    }
  }

  /** For a query that returns exactly one row. */
  async row<Row>(sql: string, values?: Parameters): Promise<Row> {
    return (await this.rows<Row>(sql, values))[0] as Row;
  }

  /** Interrupts every statement that `work` runs in this session, and waits for `work` to end. */
  async abandon(work: Promise<unknown>): Promise<void> {
    // An interrupt that arrives between two statements is lost.
    const timer = setInterval(() => this.#connection.interrupt(), 20);
    await Promise.allSettled([work]);
    clearInterval(timer);
  }

  #explain(error: unknown): Error {
    const cause = firstLineOf(error).replace(/^Failed to \w+ \w+: /, '');
    if (/^Out of Memory|failed to (pin|allocate)/i.test(cause)) {
      return new OutOfMemoryError(`The import ran out of memory (${cause}). Raise --memory-limit, or split the file.`);
    }
    if (cause.includes('Invalid unicode')) return new LongBrokenRowError(cause);
    if (cause.startsWith('IO Error')) return new InputError(`${cause}. Check that TMPDIR has room.`, { cause: error });
    return new ConfigError(`The recipe ${this.recipe.name} failed (${cause}). Correct its SQL.`, { cause: error });
  }
}

const toDuckDb = (value: Parameters[string]): DuckDBValue => (typeof value === 'object' ? listValue(value) : value);

/** DuckDB returns wide numbers as text. They stay text only where a JavaScript number would lose digits. */
function withNumbers(row: Record<string, Json>, numeric: readonly string[]): Record<string, Json> {
  const fits = (text: Json | undefined): boolean =>
    typeof text === 'string' && text.replace(/(\.\d*?)0+$/, '$1').replace(/\D/g, '').length <= 15;
  return {
    ...row,
    ...Object.fromEntries(numeric.filter((name) => fits(row[name])).map((name) => [name, Number(row[name])])),
  };
}
