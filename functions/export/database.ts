// One connection to Matomo's MySQL or MariaDB. Only plain SELECT statements read it, so no row is ever locked.

import { readFileSync } from 'node:fs';
import type { Connection, ConnectionOptions } from 'mysql2';
import { type MatomoSettings, PASSWORD_VARIABLE } from '../config/matomo.ts';
import { tlsAt } from '../sources/database-server.ts';
import { ConfigError, messageOf, UnavailableError } from '../support/errors.ts';

export type Field = string | number | null;

const REMEDIES: readonly (readonly [cause: RegExp, remedy: string])[] = [
  [
    /ER_ACCESS_DENIED/,
    `Check USERNAME, and PASSWORD or ${PASSWORD_VARIABLE}. If the user requires TLS, set SSL = true.`,
  ],
  [/ACCESS_DENIED|ER_BAD_DB/, "Check DATABASE, and grant the user SELECT on Matomo's tables."],
  [/SSL|TLS|CERT|SECURE|ENOENT.*open/i, "Check SSL, and name the authority of the server's certificate in SSL_CA."],
];
const TEMPORARY_FAULT =
  /ECONN|EPIPE|ETIMEDOUT|EAI_AGAIN|CONNECTION_(LOST|KILLED)|INTERRUPTED|SHUTDOWN|ER_CON_COUNT|closed/;

export const mysqlName = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

export class Database {
  readonly settings: MatomoSettings;
  readonly #connection: Connection;
  /** What ended the connection. A later statement would only say that it is closed. */
  #fault: unknown;

  constructor(settings: MatomoSettings, connection: Connection) {
    this.settings = settings;
    this.#connection = connection.on('error', (error) => {
      this.#fault ??= error;
    });
  }

  /** For a small result. Each row is a list of its fields. */
  async rows<Row extends Field[]>(sql: string): Promise<Row[]> {
    const rows: Row[] = [];
    await this.stream(sql, (row) => rows.push(row as Row));
    return rows;
  }

  /** Passes each row on as it arrives. Nothing more is read from the server until `take` returns. */
  stream(sql: string, take: (row: Field[]) => void): Promise<void> {
    return new Promise((resolve, reject) => {
      const fail = (error: unknown): void => reject(explain(this.settings, error));
      if (this.#fault) return fail(this.#fault);
      this.#connection.once('error', fail);
      this.#connection
        .query(sql)
        .on('error', fail)
        .on('result', (row) => {
          try {
            take(row as Field[]);
          } catch (error) {
            reject(error);
          }
        })
        .on('end', () => {
          this.#connection.off('error', fail);
          resolve();
        });
    });
  }

  /** All statements of `work` see the tables as they were at one moment. */
  async inSnapshot<Result>(work: () => Promise<Result>): Promise<Result> {
    await this.rows('START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY');
    const result = await work();
    await this.rows('COMMIT');
    return result;
  }
}

export async function withDatabase<Result>(
  settings: MatomoSettings,
  work: (database: Database) => Promise<Result>,
): Promise<Result> {
  const { createConnection } = await import('mysql2');
  const connection = createConnection(optionsOf(settings));
  try {
    const database = new Database(settings, connection);
    // The connection is idle while a month is uploaded.
    await database.rows("SET time_zone = '+00:00', wait_timeout = 28800, net_write_timeout = 600");
    const result = await work(database);
    await new Promise((done) => connection.end(done));
    return result;
  } finally {
    connection.destroy();
  }
}

function optionsOf(settings: MatomoSettings): ConnectionOptions {
  const { host, port, username, password, database, tls } = settings;
  const pem = (path: string | undefined): string | undefined => {
    try {
      return path && readFileSync(path, 'utf8');
    } catch (error) {
      throw explain(settings, error);
    }
  };
  return {
    ...(host.startsWith('/') ? { socketPath: host } : { host, port }),
    ...{ user: username, password, database, charset: 'utf8mb4', flags: ['-LOCAL_FILES'] },
    ssl: tls && { ca: pem(tls.ca), cert: pem(tls.cert), key: pem(tls.key), verifyIdentity: tls.verifyIdentity },
    ...(tls && tlsAt(host, port)),
    keepAliveInitialDelay: 30_000,
    // Matomo's times are UTC and have no zone. As text, no zone is applied to them.
    dateStrings: true,
    supportBigNumbers: true,
    rowsAsArray: true,
  };
}

function explain({ host, database }: MatomoSettings, error: unknown): Error {
  const cause = [(error as NodeJS.ErrnoException).code, messageOf(error)].filter(Boolean).join(': ');
  const what = `Cannot read Matomo's database ${database} at ${host} (${cause}).`;
  if (TEMPORARY_FAULT.test(cause)) {
    return new UnavailableError(`${what} Check [MATOMO_DB] HOST and PORT and that the server runs, then run again.`);
  }
  const remedy = REMEDIES.find(([pattern]) => pattern.test(cause))?.[1] ?? 'Check that section.';
  return new ConfigError(`[MATOMO_DB]: ${what} ${remedy}`);
}
