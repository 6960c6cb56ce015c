import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { reportFromFolder } from '../../../functions/reports/write-report.ts';
import { range } from '../../../functions/support/lists.ts';
import { SILENT } from '../../../functions/support/log.ts';
import { harvesting } from '../../items/support.ts';
import { record } from '../../support/oai-provider.ts';
import { sourceRow, Workspace } from '../../support/workspace.ts';
import { month, reportOf, writeResults } from '../support.ts';
import { csvOf, HOSTILE, textOf, viewsOf } from './examples.ts';

const idOf = (at) => record(at).id;
const RECORDS = [
  record(1, {
    sets: ['com_1', 'col_1', 'col_2'],
    dc: {
      title: 'Ríos',
      creator: ['Pérez, Ana', 'Ruiz, L.'],
      type: 'article',
      date: '2019',
      identifier: 'http://r.example/handle/123/1',
    },
  }),
  record(2, {
    sets: ['col_2'],
    dc: { title: 'Lagos', creator: ['Perez, Ana', 'Ruiz, L.'], type: 'Tesis', identifier: '10.1234/a#b' },
  }),
  record(3, { sets: ['col_3'], dc: { title: 'Never used', creator: 'Nobody' } }),
];

async function harvested(records = RECORDS, sets = { com_1: 'Ciencias', col_1: 'Agua', col_2: 'Tesis' }) {
  const sources = [sourceRow({ name: 'Sur' }), sourceRow({ site_id: 1, type: 'N', identifier_prefix: '' })];
  const { provider, workspace, harvest } = await harvesting(records, new Workspace({ sources }));
  provider.sets = sets;
  await harvest();
  return workspace;
}

const report = (workspace, options = {}) =>
  reportFromFolder(workspace.path('results'), { configFile: workspace.config, ...options });
const rows = (workspace, name, ...columns) =>
  csvOf(workspace.path('results'), name).map((row) => columns.map((column) => row[column]).join('|'));

test('the page links its top items, and adds up by collection, author and type', async () => {
  const workspace = await harvested();
  writeResults(workspace, month(1), { [idOf(1)]: { ar: 4 }, [idOf(2)]: { ar: 3 }, other: { ar: 1 } });
  writeResults(workspace, month(2), { [idOf(1)]: { ar: 2 } });
  writeResults(workspace, { ...month(2), site: 1, level: 'N' }, { [idOf(2)]: { ar: 50 } });
  const { page } = await report(workspace);

  const text = textOf(page);
  expect(text).toContain(
    '90.0% of the usage belongs to known items. Item Views National aggregator Ríos Pérez, Ana; Ruiz, L. · 2019',
  );
  expect(text).toMatch(/counts in both.*? Collection Items Views Tesis 2 9 Agua 1 6 Ciencias \(community\) 1 6 /);
  expect(text).toMatch(
    /only by how their names are written.*? Author Items Views Ruiz, L. 2 9 Pérez, Ana 1 6 Perez, Ana 1 3 /,
  );
  expect(text).toContain('Type Items Views Articles 1 6 Theses 1 3 Not known 1 1');
  expect(text).toContain('Collection Items Views Tesis (Sur) 1 50');
  expect(text).not.toMatch(/Needs attention|Never used|Nobody/);
  const links = new Set(readFileSync(page, 'utf8').match(/(?<=<a class="title" href=")[^"]*/g));
  expect([...links]).toEqual(['http://r.example/handle/123/1', 'https://doi.org/10.1234/a%23b']);

  expect(
    rows(workspace, 'collections', 'site', 'collection_id', 'collection', 'collection_site', 'items', 'views'),
  ).toEqual(['1|col_2|Tesis|7|1|50', '7|col_2|Tesis|7|2|9', '7|col_1|Agua|7|1|6', '7|com_1|Ciencias|7|1|6']);
  expect(rows(workspace, 'authors', 'site', 'author', 'items', 'views').slice(2)).toEqual([
    '7|Ruiz, L.|2|9',
    '7|Pérez, Ana|1|6',
    '7|Perez, Ana|1|3',
  ]);
});

test.each([
  ['es', /Solo el 50,0 % del uso.*cuenta en ambas.*cómo se escribe su nombre.*Artículos/],
  ['pt', /Apenas 50,0% do uso.*conta em ambas.*grafia do nome.*Artigos/],
])('the items are described in %s', async (lang, expected) => {
  const workspace = writeResults(await harvested(), month(1), { [idOf(1)]: { ar: 1 }, other: { ar: 1 } });
  const text = textOf((await report(workspace, { lang })).page);
  expect(text).toMatch(expected);
  expect(text).not.toMatch(/\b(the|of|and|by|views|undefined)\b/i);
});

test("the provider's text stays text", async () => {
  const dc = { title: HOSTILE[0], creator: ['=1+1', HOSTILE[1]], identifier: 'javascript:window.attacked = true' };
  const quoted = { title: 'Quoted', identifier: 'http://r.example/"><script>' };
  const workspace = await harvested([record(1, { dc, sets: ['a'] }), record(2, { dc: quoted })], {
    a: `@${HOSTILE[2]}`,
  });
  const { page } = await report(writeResults(workspace, month(1), { [idOf(1)]: { ar: 1 }, [idOf(2)]: { ar: 1 } }));
  const [main] = /<main>.*<\/main>/s.exec(readFileSync(page, 'utf8'));
  expect(main).not.toMatch(/<script|<img|<svg onload|href="javascript/);
  for (const text of HOSTILE.slice(0, 3)) expect(textOf(page)).toContain(text);
  expect([rows(workspace, 'authors', 'author')[1], ...rows(workspace, 'collections', 'collection')]).toEqual([
    "'=1+1",
    `'@${HOSTILE[2]}`,
  ]);
});

test('a low share is an alert in the report and in doctor, with an identifier from each side', async () => {
  const workspace = await harvested();
  workspace.export(
    month(1),
    viewsOf([idOf(1), 'oai:new.example:123/2', 'oai:new.example:123/2', 'oai:new.example:123/9']),
  );
  await workspace.run(month(1), { out: workspace.path('results') });
  const warnings = [];
  const { page, knownItems } = await report(workspace, {
    log: { ...SILENT, warn: (text, { check }) => check === 'unknown-items' && warnings.push(text) },
  });
  expect(textOf(page)).toMatch(
    /Needs attention Alert Sur : Only 25.0% .* usage: oai:new.example:123\/2 .* items: oai:r.example:123\/1/,
  );
  const [{ check, message, command }] = knownItems[0].alerts;
  expect(message).toMatch(/^25% .*"oai:new.example:123\/2".*"oai:r.example:123\/1"/);
  expect([check, command]).toEqual(['unknown-items', 'usage-stats harvest -s 7']);
  expect(warnings).toEqual([`Quality alert: ${message}`]);

  const findings = JSON.parse((await workspace.command('doctor', '-s', 7, '--json')).stdout);
  expect(findings).toContainEqual({ check: 'known items', status: 'warning', detail: `2025-01: ${message}` });
});

test("the remedy for an aggregator's low share harvests the repositories", async () => {
  const workspace = writeResults(await harvested(), { ...month(1), site: 1, level: 'N' }, { other: { ar: 1 } });
  expect((await report(workspace)).knownItems[0].alerts).toMatchObject([
    { site: 1, command: 'usage-stats harvest -s all' },
  ]);
});

test.each(['a harvest', 'a harvest and a file'])(
  'works with thousands of authors are added up, from %s',
  async (from) => {
    const crowd = range(3000).map((at) => `Physicist with a long name, ${at}`.padEnd(250, '.'));
    const records = range(5).map((at) => record(at + 1, { dc: { creator: at > 0 ? crowd : crowd.slice(0, 1) } }));
    const workspace = await harvested(records);
    if (from.includes('file'))
      workspace.write('items.csv', 'identifier\nx\n').configure({ COUNTER: { ITEMS_FILE: 'items.csv' } });
    writeResults(workspace, month(1), Object.fromEntries(records.map(({ id }) => [id, { ar: 2 }])));
    await report(workspace);
    expect(rows(workspace, 'authors', 'items', 'views')).toEqual(['5|10', ...crowd.slice(1).map(() => '4|8')]);
  },
);

test("a damaged harvest is not taken for a fault of the folder's config file", async () => {
  const workspace = writeResults(await harvested(), month(1), { [idOf(1)]: { ar: 1 } });
  const { code, errors } = await workspace.write('work/items/7/list.json', '{').command('report', 'results');
  expect({ code, errors }).toEqual({
    code: 1,
    errors: [expect.stringContaining('"usage-stats harvest -s 7" makes it again')],
  });
});

test('an item that two records map to is counted once', async () => {
  const twin = record(2, { id: 'oai:http://r.example/xmlui:123/1' });
  const workspace = writeResults(await harvested([record(1), twin]), month(1), { [idOf(1)]: { ar: 3 } });
  await report(workspace);
  expect(rows(workspace, 'items', 'identifier', 'views')).toEqual([`${idOf(1)}|3`]);
});

test('a harvested file that was changed stops the report, even if it can be read', async () => {
  const workspace = writeResults(await harvested(), month(1), { [idOf(1)]: { ar: 1 } });
  const part = `work/items/7/parts/${readdirSync(workspace.path('work/items/7/parts'))[0]}`;
  workspace.write(
    part,
    gzipSync(
      gunzipSync(readFileSync(workspace.path(part)))
        .toString()
        .replace('Ríos', 'Ruido'),
    ),
  );
  await expect(report(workspace)).rejects.toThrow('is damaged or gone. "usage-stats harvest -s 7" makes it again');
});

test('a site with no items has no alert, and is told how to get them', async () => {
  const text = textOf((await report(writeResults(new Workspace(), month(1), { a: { ar: 1 } }))).page);
  expect(text).toContain('0.0% of the usage belongs to known items. “usage-stats harvest” gets');
  expect(text).not.toMatch(/Needs attention|Usage by/);
});

test('a folder of results takes its items through the default config file, unless that cannot be used', async () => {
  const workspace = writeResults(await harvested(), month(1), { [idOf(1)]: { ar: 1 } });
  expect(JSON.parse((await workspace.command('report', 'results', '--json')).stdout).knownItems).toMatchObject([
    { share: 1 },
  ]);
  const { code, stderr } = await workspace
    .configure({ COUNTER: { ITEMS_FILE: 'gone.csv' } })
    .command('report', 'results');
  expect([code, stderr]).toEqual([0, expect.stringContaining('gone.csv does not exist')]);
});

test.each([
  ['items-dspace-export', ['Uno Article 2019', 'Dos Thesis_or_Dissertation 2020']],
  ['items-match-nothing', ['Item 1 Article 0001', 'Item 2 Article 0001', 'Item 3 Article 0001']],
  ['items-usual-types', ['One Article 0001', 'Two Article 0001', 'Three Article 0001']],
])('%s gives its right items', async (name, expected) => {
  const workspace = new Workspace();
  cpSync(resolve(import.meta.dirname, '../../fixtures/faults', name), workspace.folder, { recursive: true });
  await workspace.run(month(1), { out: workspace.path('results'), workPath: workspace.path('work') });
  const parameters = { end_date: '2025-01', attributes_to_show: 'YOP' };
  const { json } = await reportOf(workspace, 'IR', parameters, { itemsFile: workspace.path('items.csv') });
  const described = json.Report_Items[0].Items.filter(({ Item }) => !Item.startsWith('oai:') && Item);
  expect(described.map(({ Item, Attribute_Performance: [one] }) => `${Item} ${one.Data_Type} ${one.YOP}`)).toEqual(
    expected,
  );
});
