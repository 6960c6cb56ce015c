import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { CreateSecretCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { createConnection } from 'mysql2/promise';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { readSourceTable } from '../../functions/sources/read-table.ts';
import { pickSource, sourceName } from '../../functions/sources/source.ts';
import { periodFlags } from '../support/command.ts';
import { event, visit, Workspace } from '../support/workspace.ts';
import { deploy } from './rehearsal/stage/deploy.ts';
import { selfSignedCertificate } from './servers/certificate.ts';
import { startMariaDb } from './servers/mariadb.ts';
import { startPostgres } from './servers/postgres.ts';

const month = { site: 7, year: 2025, month: 1 };

const certificate = await selfSignedCertificate();
const authority = join(mkdtempSync(join(tmpdir(), 'authority-')), 'ca.pem');
writeFileSync(authority, certificate.cert);
afterAll(() => rmSync(dirname(authority), { recursive: true }));

const STATEMENTS = [
  `CREATE TABLE source (site_id integer, type varchar(1), auth_token varchar(255), country_iso varchar(2), identifier_prefix varchar(255),
    identifier_map_regex varchar(255), identifier_map_replace varchar(255), identifier_map_filename varchar(255), identifier_map_type integer)`,
  "INSERT INTO source VALUES (7, 'N', 'token', 'BR', NULL, '^año', 'ano-論', NULL, 1), (8, 'R', 'token', 'AR', 'oai:x', NULL, NULL, NULL, 0)",
];

const asUri =
  (scheme, options) =>
  ({ user, port }, password) => ({
    SQLALCHEMY_DATABASE_URI: `${scheme}://${user}:${encodeURIComponent(password)}@127.0.0.1:${port}/repository?${options}`,
  });

const inParts = ({ user, port }, password) => ({
  SQLALCHEMY_DATABASE_URI: undefined,
  ...{ HOST: '127.0.0.1', PORT: port, USERNAME: user, PASSWORD: password, DATABASE: 'repository' },
});

const servers = [
  {
    name: 'MariaDB',
    start: () => startMariaDb({ certificate }),
    logins: [
      inParts,
      asUri('mysql+pymysql', 'charset=utf8mb4&connect_timeout=5'),
      asUri('mysql+pymysql', `ssl_ca=${authority}`),
    ],
    connect: ({ user, password, database, port }) =>
      createConnection({ user, password, database, port, host: '127.0.0.1' }),
  },
  {
    name: 'PostgreSQL',
    start: startPostgres,
    logins: [asUri('postgresql+psycopg2', 'sslmode=prefer')],
    connect: async ({ user, password, database, port }) => {
      const client = new pg.Client({ user, password, database, port, host: '127.0.0.1' });
      await client.connect();
      return client;
    },
  },
];

describe.each(servers)('$name', ({ name, start, logins, connect }) => {
  let server: Awaited<ReturnType<typeof start>>;
  const workspaceWith = (password, login = logins[0]) =>
    new Workspace({ config: { USAGE_STATS_DB: login(server, password) } });

  beforeAll(async () => {
    server = await start();
    const connection = await connect(server);
    for (const statement of STATEMENTS) await connection.query(statement);
    await connection.end();
  });
  afterAll(() => server.stop());

  test.each(logins)('gives a source by its site, with login form %#', async (login) => {
    const rows = await readSourceTable(workspaceWith(server.password, login).settings.sources);
    expect(pickSource(rows, 7)).toEqual({
      site: 7,
      type: 'N',
      country: 'BR',
      identifierPrefix: '',
      mapping: { mode: 'replace', pattern: '^año', replacement: 'ano-論' },
    });
    expect(JSON.stringify(rows)).not.toContain('token');
  });

  test('reads the name where the table has one', async () => {
    const connection = await connect(server);
    await connection.query("ALTER TABLE source ADD COLUMN name varchar(255) DEFAULT 'Río Uno'");
    await connection.end();
    expect(sourceName(await readSourceTable(workspaceWith(server.password).settings.sources), 7)).toBe('Río Uno');
  });

  test('refuses a wrong password without showing it', async () => {
    const { code, errors, stderr } = await workspaceWith('wrong-password').command(
      'run',
      ...periodFlags(month),
      '--dry_run',
    );
    expect({ code, errors }).toEqual({
      code: 1,
      errors: [expect.stringMatching(/source table of repository .*(denied|authentication failed)/)],
    });
    expect(stderr).not.toContain('wrong-password');
  });

  test('is reached from the bundled Lambdas with secrets, which appear in no template, state or log', async () => {
    const secrets = new SecretsManagerClient();
    const store = async (SecretString) =>
      (await secrets.send(new CreateSecretCommand({ Name: `${name}-${crypto.randomUUID()}`, SecretString }))).ARN;
    const workspace = workspaceWith(server.password).export(month, { visits: [visit(1)], events: [event(1, 'año-1')] });
    const cloud = await deploy(workspace, {
      AWS: {
        DATABASE_SECRET_ARN: await store(server.password),
        OPENSEARCH_SECRET_ARN: await store('{"username":"writer","password":"search-password"}'),
      },
    });
    const states = [];
    cloud.around = (_state, perform, input) => {
      states.push(input);
      return perform();
    };

    const { output } = await cloud.succeed('run', month);

    expect(output).toMatchObject({ level: 'N', counts: { identifiersChanged: 1 } });
    expect(cloud.searchRequests[0].headers.authorization).toBe(`Basic ${btoa('writer:search-password')}`);
    const visible = JSON.stringify([cloud.template, states, output, cloud.logs]);
    for (const secret of ['w/rd', 'w%2Frd', 'search-password']) expect(visible).not.toContain(secret);
  });
});
