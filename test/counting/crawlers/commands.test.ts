import { readdirSync, readFileSync } from 'node:fs';
import { parquetReadObjects } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { expect, test } from 'vitest';
import { explainItem } from '../../../functions/diagnostics/explain.ts';
import { periodFlags } from '../../support/command.ts';
import { CRAWLERS, readers } from '../../support/crowds.ts';
import { MONTH, Traffic } from '../../support/traffic.ts';
import { Workspace } from '../../support/workspace.ts';

const ON = { CRAWLERS: { DROP: true } };
const BROWSER = ['browser_name', 'browser_version', 'os', 'os_version', 'device_type'].map((part) => `config_${part}`);
const without = (...columns) => Object.fromEntries(columns.map((name) => [name, null]));
const lakeAt = (folder) => ({ S3_STATS: { VISITS_PATH: `./${folder}/visits`, EVENTS_PATH: `./${folder}/events` } });

/** Two days of readers. Both have a crawler with one browser, and the first also has one in a /24. */
function site() {
  const traffic = new Traffic(5);
  const reader = readers(traffic);
  traffic.add('readers', 400, reader).add('readers', 400, () => ({ ...reader(), day: 3 }));
  const anywhere = CRAWLERS['a rare browser in many countries'](traffic);
  const safari = () => ({ ...anywhere(), browser: ['SF', '15.1', 'MAC', '10.15', 0], country: 'us' });
  const changing = CRAWLERS['a /24 with changing browsers'](traffic);
  return traffic
    .add('browser', 100, safari)
    .add('browser', 100, () => ({ ...safari(), day: 3 }))
    .add('network', 80, () => ({ ...changing(), address: [203, 117, 113, 0] }));
}
const workspaceWith = (config, types?) => site().exportTo(new Workspace({ config }), types);

test('the preview describes each crowd, and its totals are those of a run with and without the rule', async () => {
  const workspace = workspaceWith({});
  const json = await workspace.command('crawlers', ...periodFlags(MONTH), '--json');
  const text = await workspace.command('crawlers', ...periodFlags(MONTH));
  const [off, on] = [await workspace.count(MONTH), await workspace.configure(ON).count(MONTH)];

  expect(JSON.parse(json.stdout)).toMatchObject({
    ...{ status: 'off', missingSignals: [], withCrawlers: off.totals, withoutCrawlers: on.totals },
    crowds: [
      {
        visits: 200,
        country: 'us',
        browser: { name: 'SF', version: '15.1' },
        days: ['2025-01-02', '2025-01-03'],
        largestNetworks: [],
      },
      {
        visits: 80,
        country: 'nl',
        browser: null,
        networks: 1,
        foundBy: ['network'],
        largestNetworks: ['203.117.0.0/16'],
      },
    ],
    otherVisits: { visits: 800 },
  });
  expect(text.stdout).toMatch(/2 crawler crowds.*1\. Safari 15.1 on macOS 10.15, from United States.*DROP = true/s);
  expect(JSON.stringify([json, text, on])).not.toMatch(/203\.117\.113|CB7571/i);
  expect(on.counts).toMatchObject({ crawlerVisits: 280, eventsAfterRobots: off.counts.eventsAfterRobots });
  expect(off.counts).not.toHaveProperty('crawlerVisits');
});

test('the preview of a period with no files says so', async () => {
  expect(await workspaceWith({}).command('crawlers', ...periodFlags({ ...MONTH, month: 2 }))).toMatchObject({
    code: 2,
    stdout: expect.stringContaining('nothing to check'),
  });
});

test("a day's verdicts do not change when the month grows", async () => {
  const traffic = site();
  const firstDay = (record) => record.documents.filter(({ identifier }) => identifier.startsWith('oai:'));
  const before = await traffic.exportTo(new Workspace({ config: ON })).count(MONTH);
  const draw = readers(traffic, { singleShare: 0.95 });
  traffic.add('later', 3000, () => ({ ...draw(), day: 4, items: [`later:${traffic.random.below(9000)}`] }));
  expect(firstDay(await traffic.exportTo(new Workspace({ config: ON })).count(MONTH))).toEqual(before.documents);
});

test('an exempt site reads and writes what it does with the rule off', async () => {
  const workspace = workspaceWith({});
  const { fingerprint, input, counts, documents } = await workspace.count(MONTH);
  const exempt = await workspace.configure({ CRAWLERS: { DROP: true, EXEMPT_SITES: '3, 7' } }).count(MONTH);
  expect([exempt.fingerprint, exempt.input, exempt.counts, exempt.documents]).toEqual([
    fingerprint,
    input,
    counts,
    documents,
  ]);
});

test.each([
  [without('location_ip'), ['network']],
  [{ location_ip: 'STRING' }, ['network']],
  [without('referer_type'), ['referrer']],
  [without(...BROWSER), ['browser']],
  [{ config_os: 'BYTE_ARRAY', location_country: 'BYTE_ARRAY', referer_type: 'DOUBLE' }, undefined],
])('with the column types %j, the missing signals are %j and the others still work', async (types, missing) => {
  const { input, counts } = await workspaceWith(ON, types).count(MONTH);
  expect(input.missingCrawlerSignals).toEqual(missing);
  // Of the 280 crawlers and the 800 readers.
  expect(counts.crawlerVisits).toSatisfy((visits) => visits >= 0.9 * 280 && visits <= 280 + 0.02 * 800);
});

test("a run's summary, explain and compare each name the crawlers", async () => {
  const workspace = workspaceWith({}, without('location_ip'));
  await workspace.run(MONTH, { out: workspace.path('before') });
  const { stdout } = await workspace.configure(ON).command('run', ...periodFlags(MONTH), '--out', 'after');
  expect(stdout).toMatch(/dropped: crawlers +2\d\d .*lack these signals.*network \(location_ip\)/s);

  const { custom_var_v1: item } = site().events.find(({ group }) => group === 'browser');
  const { total } = await workspace.runtime((runtime) => explainItem(runtime, MONTH, item));
  expect(total).toMatchObject({ events: 1, crawler: 1, counted: 0 });

  const compared = await workspace.command(
    'compare',
    '--baseline',
    'before/documents.ndjson',
    '--candidate',
    'after/documents.ndjson',
    '--json',
  );
  expect(JSON.parse(compared.stdout).causes.map(({ cause }) => cause)).toEqual(['crawlers']);
});

test("a narrow compaction keeps the rule's columns only when the rule is on", async () => {
  const workspace = workspaceWith({});
  const compact = () => workspace.configure(lakeAt('lake')).command('compact', '-s', 7, '--to', 'narrow', '--narrow');
  const countNarrow = () => workspace.configure({ ...ON, ...lakeAt('narrow') }).count(MONTH);

  await compact();
  expect((await countNarrow()).input.missingCrawlerSignals).toEqual(['referrer', 'network', 'browser']);
  await compact();
  expect((await countNarrow()).documents).toEqual((await workspace.configure(lakeAt('lake')).count(MONTH)).documents);
});

test("imported visits keep the rule's columns only when the rule is on, and only the network of an address", async () => {
  const forms = {
    '0xC633644D': 'c6336400',
    '\\xc633644d': 'c6336400',
    '198.51.100.77': 'c6336400',
    '::ffff:198.51.100.77': 'c6336400',
    '2001:db8:a:b::1': '20010db8000a'.padEnd(32, '0'),
    '2001:db8::': '20010db8'.padEnd(32, '0'),
    '20010DB8000A000B0000000000000001': '20010db8000a'.padEnd(32, '0'),
    '300.1.1.1': undefined,
    '': undefined,
  };
  const header =
    'idsite,idvisit,visit_first_action_time,visit_last_action_time,visit_total_actions,location_country,referer_type,location_ip';
  const rows = Object.keys(forms).map(
    (address, id) => `7,${id},2025-01-02 10:00:00,2025-01-02 10:00:00,1,ar,1,${address}`,
  );
  const workspace = new Workspace().write('visits.csv', [header, ...rows].join('\n'));
  const imported = async (to) => {
    expect(await workspace.command('import', 'visits', 'visits.csv', '--to', to)).toMatchObject({ code: 0 });
    const file = readdirSync(workspace.path(to), { recursive: true }).find((name) => name.endsWith('.parquet'));
    const bytes = new Uint8Array(readFileSync(workspace.path(`${to}/${file}`))).buffer;
    return (await parquetReadObjects({ file: bytes, utf8: false, compressors })).sort((a, b) =>
      Number(a.idvisit - b.idvisit),
    );
  };

  expect(Object.keys((await imported('off'))[0])).not.toContain('location_ip');
  workspace.configure(ON);
  const visits = await imported('on');
  expect(visits.map(({ location_ip: ip }) => (ip ? Buffer.from(ip).toString('hex') : undefined))).toEqual(
    Object.values(forms),
  );
  expect(visits[0].referer_type).toBe(1n);
});

test('a dump with raw bytes as addresses is refused, with the remedy', async () => {
  const header =
    'idsite,idvisit,visit_first_action_time,visit_last_action_time,visit_total_actions,location_country,location_ip';
  const rows = ['\xc6\x33\x81\x01', '\xfe\x90\x9d\x07'].map(
    (bytes, id) => `7,${id},2025-01-02 10:00:00,2025-01-02 10:00:00,1,ar,${bytes}`,
  );
  const workspace = new Workspace({ config: ON }).write(
    'visits.csv',
    Buffer.from([header, ...rows].join('\n'), 'latin1'),
  );
  expect(await workspace.command('import', 'visits', 'visits.csv', '--to', 'lake/visits')).toMatchObject({
    code: 1,
    errors: [expect.stringContaining('HEX(location_ip)')],
  });
});
