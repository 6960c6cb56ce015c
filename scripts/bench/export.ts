// EVENTS=500000 makes a quicker run.

import { strictEqual } from 'node:assert';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { type Connection, createConnection } from 'mysql2/promise';
import type { ExportReport } from '../../functions/export/export-lake.ts';
import { sumOf } from '../../functions/support/lists.ts';
import { formatCount } from '../../functions/support/wording.ts';
import { matomoTables } from '../../test/engines/export/tables.ts';
import type { DatabaseServer } from '../../test/engines/servers/database.ts';
import { startMariaDb } from '../../test/engines/servers/mariadb.ts';
import { LOOPBACK } from '../../test/engines/servers/ports.ts';
import { benchFolder, cached, compareInTurn, emptyFolder, type Measurement, measure, usageStats } from './measure.ts';

const EVENTS = Number(process.env.EVENTS ?? 5_000_000);
const DAY_OF_EVENTS = Math.floor(EVENTS / 365);
const ITEMS = 100_000;
const SITE = 48;

/** With every table in the server's memory, the client has its best time. */
const SERVER_FLAGS = '--innodb-buffer-pool-size=2G --innodb-log-file-size=256M --innodb-flush-log-at-trx-commit=0';

/** The rows and columns that an export reads. */
const SAME_ROWS = `
  SELECT idlink_va, idvisit, server_time, type, name, custom_var_v1
  FROM matomo_log_link_visit_action LEFT JOIN matomo_log_action ON idaction = idaction_url WHERE idsite = ${SITE};
  SELECT idvisit, visit_first_action_time, visit_last_action_time, visit_total_actions, location_country
  FROM matomo_log_visit WHERE idsite = ${SITE}`;

export default async function benchExport(): Promise<void> {
  const server = await startMariaDb({ dataFolder: benchFolder(`export-${EVENTS}`, 'data'), flags: SERVER_FLAGS });
  try {
    const { user, password, database, port } = server;
    const matomo = await createConnection({ host: LOOPBACK, port, user, password, database, multipleStatements: true });
    await cached(`export-${EVENTS}/filled`, () => generate(matomo));
    await compare(server, matomo);
    await matomo.end();
  } finally {
    await server.stop();
  }
}

async function compare(server: DatabaseServer, matomo: Connection): Promise<void> {
  const folder = emptyFolder('export');
  const address = `mysql://${server.user}:${encodeURIComponent(server.password)}@${LOOPBACK}:${server.port}/${server.database}`;
  const config = join(folder, 'config.ini');
  await usageStats('init', '--matomo', address, '-c', config);

  const exportUntil = async (day: string, events: number): Promise<Measurement> => {
    const run = await usageStats('export', '-c', config, '--period', `..${day}`, '--json');
    const days = (JSON.parse(run.stdout) as ExportReport).sites.flatMap((site) => ('days' in site ? site.days : []));
    const written = sumOf(days, (one) => (one.status === 'new' ? one.events : 0));
    strictEqual(written, events, 'The export wrote another number of new events.');
    return run;
  };
  const client = (): Promise<Measurement> => {
    const login = ['-h', LOOPBACK, '-P', server.port, '-u', server.user, `-p${server.password}`, server.database];
    const script = 'exec mariadb --no-defaults --batch --quick "$@" > "$0"';
    return measure(['sh', '-c', script, join(folder, 'rows.tsv'), ...login, '-e', SAME_ROWS]);
  };
  const removeNewDay = (): Promise<unknown> =>
    matomo.query(`DELETE FROM matomo_log_link_visit_action WHERE idlink_va > ${EVENTS};
      DELETE FROM matomo_log_visit WHERE idvisit > ${visitOf(EVENTS)}`);

  await removeNewDay();
  // This brings the tables and their indexes into the server's memory.
  await matomo.query(`CHECK TABLE matomo_log_link_visit_action, matomo_log_visit, matomo_log_action QUICK`);
  await compareInTurn(`${formatCount(EVENTS)} events in a year`, {
    client: () => client().finally(() => rmSync(join(folder, 'rows.tsv'))),
    'The first export': () => {
      emptyFolder('export', 'lake');
      return exportUntil('2025-12-31', EVENTS);
    },
    'An export with one new day': async () => {
      await addEvents(matomo, EVENTS + 3, EVENTS + 2 + DAY_OF_EVENTS);
      return exportUntil('2026-01-01', DAY_OF_EVENTS).finally(removeNewDay);
    },
  });
}

async function generate(matomo: Connection): Promise<void> {
  await matomo.query(`DROP TABLE IF EXISTS matomo_log_visit, matomo_log_action, matomo_log_link_visit_action, matomo_site, matomo_custom_dimensions;
    ${matomoTables()};
    INSERT INTO matomo_site VALUES (${SITE}, 'Repository', 'https://repository.example.edu', 'America/Lima');
    INSERT INTO matomo_log_action
      SELECT seq, IF(seq % 2, CONCAT('repository.example.edu/handle/10915/', seq DIV 2),
        CONCAT('https://repository.example.edu/bitstream/handle/10915/', seq DIV 2, '/Documento_completo.pdf?sequence=1')), IF(seq % 2, 1, 3)
      FROM seq_2_to_${2 * ITEMS + 1}`);
  const STEP = 300_000;
  for (let from = 1; from <= EVENTS; from += STEP) await addEvents(matomo, from, Math.min(EVENTS, from + STEP - 1));
}

/** Of three events, two share a visit. */
const visitOf = (event: number): number => Math.floor((2 * event + 1) / 3);

/** The events are spread evenly over 2025, and later ones fall in 2026. A few items get most of them. */
async function addEvents(matomo: Connection, from: number, to: number): Promise<void> {
  const visit = '(2 * seq + 1) DIV 3';
  const item = `1 + FLOOR(${ITEMS} * POW(CRC32(${visit}) / 4294967296, 3))`;
  await matomo.query(`
    INSERT INTO matomo_log_link_visit_action (idlink_va, idsite, idvisitor, idvisit, server_time, idaction_url, custom_var_v1)
      SELECT seq, ${SITE}, LEFT(UNHEX(MD5(${visit})), 8), ${visit},
        '2025-01-01' + INTERVAL (LEAST(seq, ${EVENTS + DAY_OF_EVENTS}) - 1) * 365 * 86400 DIV ${EVENTS} SECOND,
        2 * (${item}) + seq % 2, CONCAT('oai:repository.example.edu:10915/', ${item})
      FROM seq_${from}_to_${to};
    INSERT INTO matomo_log_visit (idvisit, idsite, idvisitor, location_ip, location_country, visit_first_action_time, visit_last_action_time, visit_total_actions)
      SELECT idvisit, idsite, idvisitor, LEFT(idvisitor, 4), ELT(1 + idvisit % 5, 'ar', 'br', 'mx', 'us', 'pe'), MIN(server_time), MAX(server_time), COUNT(*)
      FROM matomo_log_link_visit_action WHERE idlink_va BETWEEN ${from} AND ${to} GROUP BY idvisit`);
}
