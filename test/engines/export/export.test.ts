import { existsSync, readFileSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { hostname } from 'node:os';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { parseSpan } from '../../../functions/config/period.ts';
import { range } from '../../../functions/support/lists.ts';
import { query } from '../../import/support.ts';
import { event, sourceRow, visit } from '../../support/workspace.ts';
import { selfSignedCertificate } from '../servers/certificate.ts';
import { LOOPBACK, listen } from '../servers/ports.ts';
import { createBucket } from '../support/s3.ts';
import { Exporter, killedAfter, Matomo, NOW, READER, useMariaDb } from './support.ts';
import { matomoTables } from './tables.ts';

const certificate = await selfSignedCertificate();
useMariaDb({ certificate });

const period = (text) => parseSpan(text, NOW);
const dayFolder = (table, day) => `lake/${table}/idsite=7/year=2025/month=1/day=${day}`;
const rowsOf = (exporter, table, columns) =>
  query(
    `SELECT ${columns} FROM read_parquet('${exporter.path(`lake/${table}`)}/**/usage*.parquet', hive_partitioning = false) ORDER BY idvisit`,
  );

async function start(times = [], { config, sources, ...options } = {}) {
  const matomo = await Matomo.create(options);
  return { matomo, visits: await matomo.views(...times), exporter: new Exporter(matomo, { config, sources }) };
}

describe('what is written', () => {
  test('days are in UTC, quiet days are recorded, and a second export writes nothing', async () => {
    const { exporter } = await start(['2025-01-30 23:59:59', '2025-02-01 00:00:00']);
    expect(await exporter.exportSite({ dryRun: true })).toMatchObject({ days: { length: 4 } });
    expect(existsSync(exporter.path('lake/visits'))).toBe(false);
    expect(existsSync(exporter.path('lake/events/_exports'))).toBe(false);

    const { days } = await exporter.exportSite();
    expect(days.map(({ day, events }) => `${day} ${events}`)).toEqual([
      '2025-01-30 1',
      '2025-01-31 0',
      '2025-02-01 1',
      '2025-02-02 0',
    ]);
    expect(await exporter.count({ site: 7, year: 2025, month: 1 })).toMatchObject({ input: { days: 2 }, alerts: [] });
    expect(await exporter.exportSite()).toMatchObject({ days: [], daysChecked: 5 });
  });

  test('a tracker that has stopped is a warning for ten days, unless the site often has quiet days', async () => {
    const { matomo, visits, exporter } = await start(range(7).map((at) => `2025-01-2${at} 10:00:00`));
    const warningsOn = async (day) => (await exporter.exportSite({ now: Date.parse(day), dryRun: true })).alerts;
    expect(await warningsOn('2025-01-30')).toEqual([]);
    expect(await warningsOn('2025-01-31')).toMatchObject([
      { check: 'silent', message: expect.stringContaining('no events for 5 days') },
    ]);
    expect(await warningsOn('2025-02-10')).toEqual([]);
    await matomo.erase(visits[3]);
    expect(await warningsOn('2025-01-31')).toEqual([]);
  });

  test('text stays as it is, and null stays null', async () => {
    const { matomo, exporter } = await start();
    const texts = ['', null, 'a"b,c\\n\r\n\t\0ñ😀', '\\N', ' NULL '];
    for (const text of texts) await matomo.hit('2025-02-02 10:00:00', { url: text, ofEvent: { custom_var_v1: text } });
    await matomo.query("SET sql_mode = ''; UPDATE @log_visit SET visit_first_action_time = 0");
    await exporter.exportSite();
    expect(await rowsOf(exporter, 'events', 'action_url, custom_var_v1')).toEqual(texts.map((text) => [text, text]));
    expect(await rowsOf(exporter, 'visits', 'visit_first_action_time')).toEqual(texts.map(() => [null]));
  });

  test('an event keeps its action on every day, also between the events of another site', async () => {
    const { matomo, exporter } = await start();
    const hit = (day, fields) => matomo.hit(`2025-02-0${day} 10:00:00`, fields);
    await hit(1, { url: 'a,"1', type: 3 });
    for (let other = 0; other < 3; other++) await hit(1, { site: 8 });
    await hit(1, { ofEvent: { custom_var_v1: 'no action' } });
    for (const day of [2, 2]) await hit(day);
    const withoutVisit = await hit(2);
    await matomo.query(`UPDATE @log_link_visit_action SET idaction_url = IF(custom_var_v1 = 'no action', NULL, 1);
      DELETE FROM @log_visit WHERE idvisit = ${withoutVisit}`);
    await exporter.exportSite();
    const action = ['3', 'a,"1'];
    expect(await rowsOf(exporter, 'events', 'action_type, action_url')).toEqual([action, [null, null], action, action]);
  });

  test('nothing personal leaves the database, and for the crawler rule only a network', async () => {
    const { matomo, exporter } = await start();
    const personal = { idvisitor: 'SECRETid', user_id: 'SECRET', config_id: 'SECRETcf', location_city: 'SECRET' };
    for (const address of ['c0000263', '00000000000000000000ffffc0000263', '20010db8000100020003000400050063']) {
      const ofVisit = { ...personal, location_ip: Buffer.from(address, 'hex'), config_os: 'LIN' };
      await matomo.hit('2025-02-02 10:00:00', {
        ofVisit,
        ofEvent: { custom_var_v1: 'oai:r:1', custom_var_v2: 'SECRET' },
      });
    }
    const wire = await startProxy(matomo, exporter);
    await exporter.exportSite();
    expect(wire.received).not.toContain('LIN');

    expect((await exporter.configure({ CRAWLERS: { DROP: true } }).exportSite()).written).toEqual(['2025-02-02']);
    expect(await rowsOf(exporter, 'visits', 'hex(location_ip), config_os')).toEqual(
      ['C0000200', 'C0000200', '20010DB8000100000000000000000000'].map((network) => [network, 'LIN']),
    );
    expect(wire.received).toContain('oai:r:1');
    expect(wire.received).not.toMatch(/SECRET|0263|0063|\xc0\0.c/);

    await exporter.configure({ CRAWLERS: { DROP: false } }).exportSite();
    expect((await rowsOf(exporter, 'visits', '*'))[0]).toHaveLength(5);
  });

  test('a visit that spans days is in each of them, and a hit on one day corrects the others', async () => {
    const { matomo, visits, exporter } = await start(['2025-01-31 23:59:55']);
    await exporter.exportSite();
    for (let hit = 0; hit < 10; hit++) await matomo.hit('2025-02-01 00:00:01', { visit: visits[0] });
    await exporter.exportSite({ period: period('2025-02') });
    expect(await exporter.viewsIn()).toBe(1);
    // With 11 actions in 6 seconds, it is a robot.
    expect((await exporter.exportSite()).written).toEqual(['2025-01-31']);
    expect(await exporter.viewsIn()).toBe(0);

    // This hit changes only the number of actions.
    await matomo.hit('2025-01-20 10:00:00', { visit: visits[0] });
    await exporter.exportSite();
    expect(await rowsOf(exporter, 'visits', 'visit_total_actions')).toEqual([['12'], ['12'], ['12']]);
    await matomo.query("UPDATE @log_visit SET visit_last_action_time = '2025-02-01 00:20:00'");
    expect((await exporter.exportSite()).written).toEqual(['2025-01-20', '2025-01-31', '2025-02-01']);
  });

  test('--period and --look-back narrow the check, and --force finds a repair', async () => {
    const { matomo, exporter } = await start(['2025-01-29 10:00:00', '2025-02-02 10:00:00']);
    expect((await exporter.exportSite({ lookBackDays: 2 })).written).toEqual(['2025-02-01', '2025-02-02']);
    expect((await exporter.exportSite({ period: period('2025-01-29') })).written).toEqual(['2025-01-29']);
    await matomo.query("UPDATE @log_link_visit_action SET custom_var_v1 = 'repaired'");
    expect((await exporter.exportSite()).written).toEqual(['2025-01-30', '2025-01-31']);
    await exporter.exportSite({ force: true, period: period('2025-02') });
    expect((await rowsOf(exporter, 'events', 'custom_var_v1')).flat()).toEqual(['oai:r.example:1', 'repaired']);
  });

  test('a large site is read through its indexes, and a change deep in its history is found', async () => {
    const { matomo, exporter } = await start();
    const time = "IF(seq <= 100, '2025-01-10' + INTERVAL seq * 5 HOUR, '2025-02-02')";
    // Ids with gaps are read as lists, and the others as a range.
    const idOf = (visit) => `${visit} + LEAST(${visit}, 1200)`;
    await matomo.query(`INSERT INTO @log_visit (idvisit, idsite, visit_last_action_time) SELECT ${idOf('seq')}, 7, ${time} FROM seq_1_to_2400;
      INSERT INTO @log_link_visit_action (idsite, idvisit, server_time) SELECT 7, ${idOf('IF(seq <= 100, seq, 101 + seq % 2300)')}, ${time} FROM seq_1_to_100100`);
    const scanned = async () =>
      Number((await matomo.query("SHOW GLOBAL STATUS LIKE 'Handler_read_rnd_next'"))[0].Value);
    const before = await scanned();
    await exporter.exportSite();
    expect(await rowsOf(exporter, 'visits', 'idvisit')).toHaveLength(2400);
    expect((await exporter.exportSite()).days).toEqual([]);
    expect((await scanned()) - before).toBeLessThan(10_000);

    // The day's number of events stays the same.
    await matomo.erase(48);
    await matomo.hit('2025-01-15 10:00:00');
    expect((await exporter.exportSite()).days).toMatchObject([{ day: '2025-01-15', erasedVisits: 1 }]);
  });
});

describe('deletions', () => {
  const TIMES = [
    '2025-01-29 10:00:00',
    '2025-01-30 08:00:00',
    '2025-01-30 20:00:00',
    '2025-01-30 21:00:00',
    '2025-01-31 10:00:00',
  ];

  test("Matomo's deletion of old logs removes nothing, but an erasure does, on the same partial day", async () => {
    const { matomo, visits, exporter } = await start(TIMES);
    await exporter.exportSite();
    await matomo.purge('2025-01-30 12:00:00');
    expect((await exporter.exportSite()).written).toEqual([]);
    await exporter.exportSite({ force: true });
    expect(await exporter.viewsIn()).toBe(5);

    await matomo.erase(visits[3]);
    await matomo.erase(visits[4]);
    expect((await exporter.exportSite()).days).toMatchObject([
      { day: '2025-01-30', events: 2, erasedVisits: 1, keptVisits: 1 },
      { day: '2025-01-31', events: 0, erasedVisits: 1 },
    ]);
    await exporter.exportSite({ allowShrink: true, period: period('2025-01-29') });
    expect(await exporter.viewsIn()).toBe(2);
  });

  test('a late hit that is older than the deleted logs does not make them look erased', async () => {
    const { matomo, exporter } = await start(TIMES);
    await exporter.exportSite();
    await matomo.purge('2025-01-31');
    await matomo.hit('2025-01-29 01:00:00');
    await exporter.exportSite();
    await exporter.exportSite({ force: true });
    expect(await exporter.viewsIn()).toBe(6);
    rmSync(exporter.path('lake/events/_exports'), { recursive: true });
    expect((await exporter.exportSite()).written).toEqual([]);
  });

  test('nor does a deletion that is still running', async () => {
    const { matomo, visits, exporter } = await start([...Array(12).fill('2025-01-31 10:00:00'), '2025-01-30 10:00:00']);
    await exporter.exportSite();
    // It goes by id, and deletes the events before their visits.
    await matomo.query(`DELETE FROM @log_link_visit_action WHERE idvisit < ${visits.at(-1)}`);
    await exporter.exportSite();
    expect(await exporter.viewsIn()).toBe(13);
  });

  test('days that left the lake come back only with --force', async () => {
    const { matomo, exporter } = await start(TIMES);
    await exporter.exportSite();
    for (const table of ['visits', 'events']) rmSync(exporter.path(dayFolder(table, 29)), { recursive: true });
    await matomo.views('2025-01-29 11:00:00', '2025-01-02 10:00:00');
    expect(await exporter.exportSite()).toMatchObject({ written: [], expired: ['2025-01-02', '2025-01-29'] });
    rmSync(exporter.path('lake/events/_exports'), { recursive: true });
    expect((await exporter.exportSite()).written).toEqual([]);
    expect((await exporter.exportSite({ force: true, period: period('2025-01-29') })).written).toEqual(['2025-01-29']);
    expect(await exporter.viewsIn()).toBe(6);
  });

  test("another exporter's files stay, and their days are not doubled", async () => {
    const { exporter } = await start([
      '2025-01-15 10:00:00',
      '2025-01-29 10:00:00',
      '2025-01-30 10:00:00',
      '2025-01-31 10:00:00',
    ]);
    const theirs = (id) => ({ visits: [visit(id)], events: [event(id, 'oai:r.example:1')] });
    const january = { site: 7, year: 2025, month: 1 };
    exporter.export(january, theirs(1)).export({ ...january, day: 29 }, theirs(2));
    expect((await exporter.exportSite({ force: true })).foreign).toEqual(['2025-01-15', '2025-01-29']);
    exporter.export({ ...january, day: 30 }, theirs(3));
    expect((await exporter.exportSite()).doubled).toEqual(['2025-01-30']);
    expect((await exporter.count(january)).counts).toMatchObject({ eventsRead: 4, visitsRead: 4 });
    expect(existsSync(exporter.path(`${dayFolder('events', 30)}/0.parquet`))).toBe(true);
  });
});

/** Puts a proxy between the export and the server. It cuts the connection when the server sends `cutAt`. */
async function startProxy(matomo, exporter) {
  const wire = { received: '', cutAt: undefined };
  const proxy = createServer((client) => {
    const server = connect(matomo.port, LOOPBACK);
    client.on('error', () => {}).pipe(server);
    server
      .on('end', () => client.end())
      .on('data', (bytes) => {
        wire.received += bytes.toString('latin1');
        const cut = wire.cutAt ? bytes.indexOf(wire.cutAt) : -1;
        if (cut === -1) client.write(bytes);
        else client.end(bytes.subarray(0, cut));
      });
  });
  exporter.configure({ MATOMO_DB: { PORT: await listen(proxy) } });
  onTestFinished(() => void proxy.close());
  return wire;
}

describe('interruptions', () => {
  test.each(['a folder', 'S3'])(
    'killed at any change of %s, a run is right or refused, and the next export ends the work',
    async (place) => {
      const { matomo, exporter } = await start(['2025-02-01 10:00:00', '2025-02-02 10:00:00']);
      if (place === 'S3') {
        const bucket = await createBucket();
        exporter.configure({ S3_STATS: { EVENTS_PATH: `${bucket}/events`, VISITS_PATH: `${bucket}/visits` } });
      }
      await exporter.exportSite();
      const seen = new Set();
      for (let allowed = 0, isDone = false; !isDone; allowed++) {
        await matomo.views('2025-02-02 11:00:00');
        const lake = killedAfter(await exporter.openLake(), allowed);
        isDone = !(await exporter.exportAll({ lake })).sites[0].error;
        seen.add(
          await exporter.viewsIn({ month: 2 }).then(
            (views) => views - allowed,
            ({ message }) => /only partly exported/.exec(message)?.[0],
          ),
        );
        await exporter.exportSite();
      }
      expect([...seen]).toEqual([2, 'only partly exported', 3]);
    },
  );

  test('a connection that is lost among the rows changes nothing', async () => {
    const { matomo, exporter } = await start(['2025-01-31 10:00:00']);
    const wire = await startProxy(matomo, exporter);
    await exporter.exportSite();
    for (const item of [2, 3]) await matomo.hit('2025-01-31 11:00:00', { item });
    wire.cutAt = 'oai:r.example:3';
    await expect(exporter.exportSite()).rejects.toThrow(/CONNECTION_LOST.*run again/);
    expect(await exporter.viewsIn()).toBe(1);
    wire.cutAt = undefined;
    await exporter.exportSite();
    expect(await exporter.viewsIn()).toBe(3);
  });

  test('one export at a time writes a site', async () => {
    const { exporter } = await start(['2025-02-02 10:00:00']);
    const outcomes = await Promise.all([exporter.exportAll(), exporter.exportAll()]);
    expect(outcomes.filter(({ sites }) => sites[0].days?.length > 0)).toHaveLength(1);

    const manifest = 'lake/events/_exports/7.json';
    const heldBy = (pid) => {
      const lease = { expiresAt: Date.now() + 60_000, process: { host: hostname(), pid } };
      exporter.write(manifest, JSON.stringify({ ...JSON.parse(readFileSync(exporter.path(manifest))), lease }));
      return exporter.exportSite();
    };
    await expect(heldBy(process.ppid)).rejects.toThrow('Another export holds');
    await expect(heldBy(2 ** 30)).resolves.toMatchObject({ days: [] });
  });
});

describe('settings', () => {
  test('the prefix is found if there is only one', async () => {
    const { matomo, exporter } = await start(['2025-02-02 10:00:00'], { prefix: '' });
    expect((await exporter.exportSite({ dryRun: true })).written).toHaveLength(1);
    await matomo.query(matomoTables({ prefix: 'piwik_' }));
    await expect(exporter.exportSite()).rejects.toThrow('start with "" and "piwik_". Set [MATOMO_DB] TABLE_PREFIX');
    expect((await exporter.configure({ MATOMO_DB: { TABLE_PREFIX: 'piwik_' } }).exportSite()).written).toEqual([]);
    expect((await exporter.configure({ MATOMO_DB: { TABLE_PREFIX: '' } }).exportSite()).written).toHaveLength(1);
  });

  test('the identifier may be in any variable or dimension, and a dropped column loses nothing', async () => {
    const { matomo, exporter } = await start([], { sources: [sourceRow({ type: 'N' })], slots: 5 });
    await matomo.hit('2025-02-02 10:00:00', {
      ofEvent: { custom_var_v3: 'variable', custom_dimension_2: 'dimension' },
    });
    await matomo.query("INSERT INTO @custom_dimensions VALUES (9, 7, 2, 'action'), (2, 7, 2, 'visit')");
    const identifiers = async (keys) => {
      await exporter.configure({ MATOMO_DB: keys }).exportSite();
      return (await rowsOf(exporter, 'events', 'custom_var_v6')).flat();
    };
    expect((await exporter.exportSite()).alerts).toMatchObject([
      { message: expect.stringContaining('set-max-custom-variables 6') },
    ]);
    expect(await identifiers({ IDENTIFIER: 'variable 3' })).toEqual(['variable']);
    await expect(identifiers({ IDENTIFIER_7: 'dimension 2' })).rejects.toThrow('has visit scope');
    await expect(identifiers({ IDENTIFIER_7: 'user_id' })).rejects.toThrow('IDENTIFIER_7 cannot be used');
    expect(await identifiers({ IDENTIFIER_7: 'dimension 9' })).toEqual(['dimension']);

    await matomo.query('ALTER TABLE @log_link_visit_action DROP custom_dimension_2');
    await matomo.hit('2025-02-02 11:00:00');
    expect(await identifiers({})).toEqual(['dimension', null]);
  });

  test('TLS checks the certificate, and the password may come from the environment', async () => {
    const { matomo, exporter } = await start(['2025-02-02 10:00:00']);
    await matomo.query(
      `CREATE USER secure IDENTIFIED BY 'secret' REQUIRE SSL; GRANT SELECT ON ${matomo.database}.* TO secure`,
    );
    vi.stubEnv('MATOMO_DB_PASSWORD', 'secret');
    onTestFinished(() => void vi.unstubAllEnvs());
    const tryWith = (keys) =>
      exporter
        .configure({ MATOMO_DB: keys })
        .exportSite()
        .then(
          ({ written }) => written,
          ({ message }) => message,
        );
    const refusal = await tryWith({ USERNAME: 'secure' });
    expect(refusal).toContain('set SSL = true');
    expect(refusal).not.toMatch(new RegExp(`secret|${READER.password}`));
    expect(await tryWith({ SSL: true })).toMatch(/self.signed.*SSL_CA/);
    exporter.write('ca.pem', certificate.cert);
    expect(await tryWith({ SSL_CA: 'ca.pem' })).toEqual(['2025-02-02']);
    expect(await tryWith({ TLS: true })).toContain('TLS is not a setting');
  });
});

const SHARED = new URL('../../../../shared/matomo/', import.meta.url);

test.skipIf(!existsSync(SHARED))('the dumps of a real Matomo give the totals of its requests', async () => {
  const matomo = await Matomo.create({ tables: 'DO 0' });
  const sources = [
    sourceRow({ site_id: 1, type: 'L', identifier_prefix: '' }),
    sourceRow({ site_id: 2, identifier_prefix: 'oai:repo.example.edu' }),
    sourceRow({ site_id: 3, identifier_prefix: 'oai:ri.example.ar' }),
  ];
  const exporter = new Exporter(matomo, { sources, config: { COUNTER: { METRICS: true } } });
  const rows = [
    ...readFileSync(new URL('README.md', SHARED), 'utf8').matchAll(
      /^\| (first|later|both) \| (\d).*? \| (.*?) \| (.*?) \|(.*)\|$/gm,
    ),
  ];
  expect(rows).toHaveLength(7);
  for (const dump of ['first', 'later']) {
    await matomo.connection.query(readFileSync(new URL(`${dump}.sql`, SHARED), 'utf8').replace(/^\/\*M?!999999.*/, ''));
    await exporter.exportAll({ concurrency: 2 });
    for (const [, , site, label, ...figures] of rows.filter(([, name]) => [dump, 'both'].includes(name))) {
      const { totals } = await exporter.count({ site: Number(site), ...period(label).from });
      const expected = figures.join().match(/\d+/g).map(Number);
      expect(Object.values(totals).slice(0, expected.length), `${dump}, site ${site}, ${label}`).toEqual(expected);
    }
  }
});
