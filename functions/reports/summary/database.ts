// The DuckDB tables of one report. A metric's column is named by its position, as `m0`, and so is a site. That keeps
// the operator's names out of the queries.

import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import { readRows } from '../../support/sql/duckdb.ts';
import { sqlPath, sqlString } from '../../support/sql/quoting.ts';

export class Database {
  readonly connection: DuckDBConnection;
  readonly metrics: readonly string[];
  /** The metrics' columns. */
  readonly columns: readonly string[];
  readonly #scratch: string;

  constructor(connection: DuckDBConnection, scratch: string, metrics: readonly string[]) {
    [this.connection, this.#scratch, this.metrics] = [connection, scratch, metrics];
    this.columns = metrics.map((_, at) => `m${at}`);
  }

  /** Each metric's sum, under the name of its column. */
  get sums(): string[] {
    return this.columns.map((column) => `sum(${column})::BIGINT AS ${column}`);
  }

  /** The same sums, as one list. */
  get counts(): string {
    return `[${this.columns.map((column) => `sum(${column})`)}] AS counts`;
  }

  /** The larger first count comes first. A tie is decided by the next count, and at last by the column `name`. */
  order(name: string): string {
    return [...this.columns.map((column) => `${column} DESC`), name].join();
  }

  /** An aggregate: the values of the first rows in that order. */
  first(count: number, value: string, name: string): string {
    return `min_by(${value}, row(${[...this.columns.map((column) => `-${column}`), name]}), ${count})`;
  }

  rows<Row>(sql: string): Promise<Row[]> {
    return readRows<Row>(this.connection, sql);
  }

  /** Stores JSON lines where DuckDB can read them, and returns the path. */
  save(lines: Buffer | string, ending: 'ndjson' | 'ndjson.gz'): string {
    const path = join(this.#scratch, `${randomUUID()}.${ending}`);
    writeFileSync(path, lines);
    return path;
  }
}

export interface SiteFile {
  readonly site: number;
  readonly path: string;
}

/** A query over files of JSON lines. Its rows also have the `site` of their file, and its position as `file`. */
export function readFiles(
  files: readonly SiteFile[],
  types: Readonly<Record<string, string>>,
  columns: string[],
): string {
  const fields = Object.entries(types).map(([name, type]) => `${sqlString(name)}: ${sqlString(type)}`);
  return `SELECT file_index::INTEGER AS file, [${files.map(({ site }) => site)}][file_index::INTEGER + 1] AS site, ${columns}
    FROM read_json([${files.map(({ path }) => sqlPath(path))}],
      format = 'newline_delimited', hive_partitioning = false, columns = {${fields}})`;
}
