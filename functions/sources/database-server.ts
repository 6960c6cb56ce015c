import { readFileSync } from 'node:fs';
import { connect, isIP } from 'node:net';
import type { ConnectionOptions, RowDataPacket } from 'mysql2';
import { credentialsFor } from '../config/secrets.ts';
import type { SourceServer } from '../config/source-uri.ts';
import { ConfigError, messageOf, UnavailableError } from '../support/errors.ts';
import { SOURCE_QUERIES } from './source.ts';

type Records = Record<string, unknown>[];

const TEMPORARY_FAULT =
  /ECONNREFUSED|ECONNRESET|ETIMEDOUT|EAI_AGAIN|timeout|too many c|connection (lost|terminated)|system is (starting|shutting)/i;

export async function querySourceServer(configured: SourceServer): Promise<Records> {
  const server = { ...configured, ...(await credentialsFor(configured)) };
  try {
    return await (server.kind === 'mysql' ? queryMysql(server) : queryPostgres(server));
  } catch (error) {
    const cause = [(error as NodeJS.ErrnoException).code, messageOf(error)].filter(Boolean).join(': ');
    const Fault = TEMPORARY_FAULT.test(cause) ? UnavailableError : ConfigError;
    throw new Fault(
      `Cannot read the source table of ${server.database} at ${server.host} (${cause}). ` +
        'Check [USAGE_STATS_DB], and that the server can be reached.',
    );
  }
}

const selectSources = <Result>(query: (sql: string) => Promise<Result>): Promise<Result> =>
  SOURCE_QUERIES.reduce<Promise<Result>>((earlier, sql) => earlier.catch(() => query(sql)), Promise.reject());

const timeoutMs = ({ options }: SourceServer): number => (Number(options.connect_timeout) || 10) * 1000;
const pemFile = (path: string | undefined): string | undefined => path && readFileSync(path, 'utf8');
const isOn = (value: string | undefined): boolean => /^(1|true|yes|on)$/i.test(value ?? '');

/** The MySQL driver does not pass an IP address on to TLS, which would then compare the certificate with "localhost". */
export const tlsAt = (host: string, port = 3306): ConnectionOptions =>
  isIP(host) ? { stream: () => Object.assign(connect({ host, port, noDelay: true }), { _host: host }) } : {};

async function queryMysql(server: SourceServer): Promise<Records> {
  const { createConnection } = await import('mysql2/promise');
  const { host, port, database, username, password, options } = server;
  const encrypted = (isOn(options.ssl) || options.ssl_ca || options.ssl_cert) && !isOn(options.ssl_disabled);
  const ssl = {
    ca: pemFile(options.ssl_ca),
    cert: pemFile(options.ssl_cert),
    key: pemFile(options.ssl_key),
    verifyIdentity: isOn(options.ssl_check_hostname ?? options.ssl_verify_identity ?? 'true'),
  };
  const connection = await createConnection({
    host,
    port,
    database,
    user: username,
    password,
    socketPath: options.unix_socket,
    connectTimeout: timeoutMs(server),
    ...(encrypted && { ssl, ...(!options.unix_socket && tlsAt(host, port)) }),
  });
  try {
    const [rows] = await selectSources((sql) => connection.query<RowDataPacket[]>(sql));
    return rows;
  } finally {
    connection.destroy();
  }
}

/** Follows libpq's `sslmode`, whose default tries TLS and falls back; the driver's own default never tries. */
async function queryPostgres(server: SourceServer, sslMode = server.options.sslmode ?? 'prefer'): Promise<Records> {
  const { default: pg } = await import('pg');
  const { host, port, database, username, password, options } = server;
  const ssl = {
    ca: pemFile(options.sslrootcert),
    cert: pemFile(options.sslcert),
    key: pemFile(options.sslkey),
    rejectUnauthorized: sslMode.startsWith('verify') || options.sslrootcert !== undefined,
    ...(sslMode === 'verify-full' ? {} : { checkServerIdentity: (): undefined => undefined }),
  };
  const client = new pg.Client({
    host,
    port,
    database,
    user: username,
    password,
    options: options.options,
    connectionTimeoutMillis: timeoutMs(server),
    ssl: sslMode === 'disable' ? false : ssl,
  });
  try {
    await client.connect();
    return (await selectSources((sql) => client.query<Record<string, unknown>>(sql))).rows;
  } catch (error) {
    const mayFallBack = ['prefer', 'allow'].includes(sslMode) && /does not support SSL/.test(messageOf(error));
    if (mayFallBack) return queryPostgres(server, 'disable');
    throw error;
  } finally {
    await client.end();
  }
}
