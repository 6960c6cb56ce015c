import { expect, test } from 'vitest';
import { harvesting } from '../items/support.ts';
import { record } from '../support/oai-provider.ts';
import { event, visit, Workspace } from '../support/workspace.ts';
import { csvOf } from './page/examples.ts';
import { hasSchema, KEY, month, reportOf, schemaErrors, startServing, writeResults } from './support.ts';

const RECORDS = [
  record(1, {
    dc: {
      ...{ title: 'Ríos', type: 'info:eu-repo/semantics/article', date: '2019-03-02', publisher: '=Editorial Sur' },
      creator: ['Pérez, Ana', 'X', 'Gómez, Luis', 'Silva, João', 'Cuarto, Autor'],
      identifier: 'https://r.example/view?q=[1]|50%',
    },
  }),
  record(2, { dc: { title: 'Lagos', type: 'tesis', date: '2021', creator: 'Cuarto, Autor' } }),
];
const JANUARY = { end_date: '2025-01' };
const FLAGS = ['-s', 7, '--period', '2025-01', '--results', 'results'];

/** A harvested site with no file of items. `used` has the identifiers with usage. */
async function harvested(used = RECORDS.map(({ id }) => id)) {
  const workspace = new Workspace({ config: { COUNTER: { PLATFORM_ID: 'net', API_KEYS: KEY } } });
  await (await harvesting(RECORDS, workspace)).harvest();
  writeResults(workspace, month(1), Object.fromEntries(used.map((id) => [id, { ar: [4, 2, 3, 1] }])));
  const places = { itemsFile: undefined, workPath: workspace.settings.workPath };
  return { workspace, report: (id, parameters) => reportOf(workspace, id, { ...JANUARY, ...parameters }, places) };
}

const itemsOf = ({ json }) => json.Report_Items[0].Items;
const cellsOf = ({ table }, row, ...names) => names.map((name) => table.at(row)[table[0].indexOf(name)]);

test.each([
  ['IR', { attributes_to_show: 'Authors|Publication_Date' }],
  ['IR_A1', {}],
])('the %s has the first three authors, the publisher, the date and the page', async (id, parameters) => {
  const report = await (await harvested()).report(id, parameters);
  expect(itemsOf(report)[0]).toMatchObject({
    ...{ Item: 'Ríos', Publisher: '=Editorial Sur', Publication_Date: '2019-03-02' },
    Authors: [{ Name: 'Pérez, Ana' }, { Name: 'Gómez, Luis' }, { Name: 'Silva, João' }],
    Item_ID: { URI: 'https://r.example/view?q=%5B1%5D%7C50%25' },
  });
  expect(cellsOf(report, 1, 'Authors', 'Publication_Date', 'Publisher')).toEqual([
    'Pérez, Ana; Gómez, Luis; Silva, João',
    '2019-03-02',
    "'=Editorial Sur",
  ]);
  if (hasSchema) expect(schemaErrors(`200_${id}`, report.json)).toEqual([]);
});

test('the IR shows authors and dates only on request, and invents no day for a year', async () => {
  const { report } = await harvested();
  const keys = ['Item', 'Publisher', 'Platform', 'Item_ID', 'Attribute_Performance'];
  expect(Object.keys(itemsOf(await report('IR'))[0])).toEqual(keys);
  const shown = await report('IR', { attributes_to_show: 'Publication_Date,YOP' });
  expect(Object.keys(itemsOf(shown)[1])).toEqual(keys);
  expect(cellsOf(shown, -1, 'Publication_Date', 'YOP', 'Publisher')).toEqual(['', '2021', 'Río']);
});

test.each([
  ['perez ana', ['Ríos']],
  ['Cuarto, Autor', ['Ríos', 'Lagos']],
])('the filter author=%s finds any of the authors, and the header repeats it', async (author, titles) => {
  const report = await (await harvested()).report('IR', { author });
  expect(itemsOf(report).map(({ Item }) => Item)).toEqual(titles);
  expect(report.json.Report_Header.Report_Filters.Author).toBe(author);
});

test('counter and serve use the harvest with no setting', async () => {
  const { workspace } = await harvested();
  const { code, stdout, logs } = await workspace.command('counter', 'IR_A1', ...FLAGS);
  expect([code, stdout]).toEqual([0, expect.stringContaining('Pérez, Ana')]);
  expect(logs).toMatchObject([{ level: 'INFO', knownShare: 1, message: expect.stringMatching(/^100% .*\(8 of 8\)/) }]);

  const { url } = await startServing(workspace, '--results', 'results');
  const query = `customer_id=0000000000000000&api_key=${KEY}&begin_date=2025-01&end_date=2025-01`;
  const get = async (path) => (await fetch(`${url}/7/r51/${path}?${query}`)).json();
  expect(await get('reports')).toHaveLength(4);
  expect(itemsOf({ json: await get('reports/ir_a1') })).toMatchObject([{ Item: 'Ríos' }]);
});

test('with no cluster, report, counter and serve join the harvest to the archive', async () => {
  const workspace = new Workspace({
    config: {
      OUTPUT: { ELASTIC_URL: undefined, INDEX_PREFIX: undefined },
      COUNTER: { METRICS: true, PLATFORM_ID: 'net', PUBLIC: true },
    },
  }).export({ site: 7, year: 2025, month: 1 }, { visits: [visit(1)], events: [event(1, RECORDS[0].id)] });
  await (await harvesting(RECORDS, workspace)).harvest();
  expect((await workspace.command('backfill')).code).toBe(0);

  await workspace.command('report', '--out', 'report');
  expect(csvOf(workspace.path('report'), 'items')).toMatchObject([{ title: 'Ríos', views: '1' }]);
  const { stdout } = await workspace.command('counter', 'IR', '-s', 7, '--period', '2025-01', '--json');
  const { url } = await startServing(workspace);
  const answer = await fetch(
    `${url}/7/r51/reports/ir?customer_id=0000000000000000&begin_date=2025-01&end_date=2025-01`,
  );
  for (const json of [JSON.parse(stdout), await answer.json()])
    expect(itemsOf({ json })).toMatchObject([{ Item: 'Ríos' }]);
});

test('items that match no usage are a warning, and IR_A1 does not say that there was no usage', async () => {
  const { workspace } = await harvested(['oai:other.example:9']);
  const { logs, stdout } = await workspace.command('counter', 'IR_A1', ...FLAGS, '--json');
  expect(JSON.parse(stdout).Report_Header.Exceptions).toMatchObject([{ Code: 3031 }]);
  expect(logs.at(-1)).toMatchObject({
    ...{ level: 'WARN', check: 'unknown-items' },
    message: expect.stringMatching(/oai:other.example:9.*oai:r.example:123\/1/),
  });
});
