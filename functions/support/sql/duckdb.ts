import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';

export interface DuckDbOptions {
  /** Above this limit DuckDB spills to the scratch folder. */
  readonly memoryLimitBytes?: number | undefined;
  /** How many statements will run at once. Each has its own thread, so DuckDB starts that many fewer threads. */
  readonly lanes?: number;
  readonly maxThreads?: number;
}

/** An embedded DuckDB with a scratch folder of its own, which `close` removes. */
export class DuckDb {
  readonly scratch = mkdtempSync(join(tmpdir(), 'usage-stats-'));
  readonly memoryLimitBytes: number | undefined;
  readonly #removeScratch = (): void => rmSync(this.scratch, { recursive: true, force: true });
  readonly #threads: number;
  #instance: Promise<DuckDBInstance> | undefined;

  constructor({ memoryLimitBytes, lanes = 1, maxThreads = Number.POSITIVE_INFINITY }: DuckDbOptions = {}) {
    this.#threads = Math.min(maxThreads, Math.max(1, availableParallelism() - lanes + 1));
    this.memoryLimitBytes = memoryLimitBytes;
    process.once('exit', this.#removeScratch);
  }

  /** Starts DuckDB in the background, so that it is ready for the first query. That query reports any failure. */
  warmUp(): void {
    this.#instance ??= this.#start();
    this.#instance.catch(() => {});
  }

  /** Runs `work` with a new connection. Temporary tables exist until it ends. */
  async connected<Result>(work: (connection: DuckDBConnection) => Promise<Result>): Promise<Result> {
    this.#instance ??= this.#start();
    const connection = await (await this.#instance).connect();
    try {
      return await work(connection);
    } finally {
      connection.closeSync();
    }
  }

  async close(): Promise<void> {
    // A failed start is reported by the query that needed it.
    (await this.#instance?.catch(() => undefined))?.closeSync();
    process.off('exit', this.#removeScratch);
    this.#removeScratch();
  }

  async #start(): Promise<DuckDBInstance> {
    const instance = await DuckDBInstance.create(':memory:', {
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
      // Each file is read once, so a cache would only use more memory.
      enable_external_file_cache: 'false',
      preserve_insertion_order: 'false',
      threads: String(this.#threads),
      temp_directory: join(this.scratch, 'spill'),
      ...(this.memoryLimitBytes ? { memory_limit: `${this.memoryLimitBytes}B` } : {}),
    });
    const connection = await instance.connect();
    await connection.run("SET GLOBAL TimeZone = 'UTC'");
    connection.closeSync();
    return instance;
  }
}

export async function withDuckDb<Result>(
  options: DuckDbOptions,
  work: (duckDb: DuckDb) => Promise<Result>,
): Promise<Result> {
  const duckDb = new DuckDb(options);
  try {
    return await work(duckDb);
  } finally {
    await duckDb.close();
  }
}

/** For a job that needs only one connection. */
export const withConnection = <Result>(
  work: (connection: DuckDBConnection, scratch: string) => Promise<Result>,
  options: DuckDbOptions = {},
): Promise<Result> =>
  withDuckDb(options, (duckDb) => duckDb.connected((connection) => work(connection, duckDb.scratch)));

/** Reads a small result as plain objects. */
export async function readRows<Row>(connection: DuckDBConnection, sql: string): Promise<Row[]> {
  const reader = await connection.runAndReadAll(`SELECT to_json(found) FROM (${sql}) AS found`);
  return reader.getRows().map(([row]) => JSON.parse(String(row)) as Row);
}
