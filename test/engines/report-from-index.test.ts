import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { reportFromIndex } from '../../functions/reports/write-report.ts';
import { FolderStore } from '../../functions/storage/folder-store.ts';
import { sumOf } from '../../functions/support/lists.ts';
import { csvOf, textOf, viewsOf } from '../reports/page/examples.ts';
import { documentsOf, month } from '../reports/support.ts';
import { parseLines } from '../support/cases.ts';
import { usageStats } from '../support/command.ts';
import { event, temporaryFolder, visit, Workspace } from '../support/workspace.ts';
import { indexLikePandas, ownIndices, search } from './support/search.ts';

test("the demo's report is the same from the index as from the folder, and each CSV file adds up to the index", async () => {
  const cwd = temporaryFolder();
  expect((await usageStats(['demo', '.'], { cwd })).code).toBe(0);
  const settings = { ...ownIndices(), WORK_PATH: './results' };
  const config = readFileSync(join(cwd, 'config.ini'), 'utf8');
  writeFileSync(
    join(cwd, 'config.ini'),
    config.replace(/^(ELASTIC_URL|INDEX_PREFIX|WORK_PATH) = .*/gm, (_, key) => `${key} = ${settings[key]}`),
  );
  const sites = [1, 48, 52, 59, 63, 71];
  const results = new FolderStore(join(cwd, 'results'));
  for (const site of sites) {
    const files = (await results.list(`runs/${site}/`)).filter(({ key }) => key.endsWith('.ndjson'));
    await indexLikePandas(
      `${settings.INDEX_PREFIX}-${site}`,
      files.flatMap(({ key }) => parseLines(readFileSync(results.locate(key)))),
    );
  }

  const flags = ['-c', 'config.ini', '-s', 'all', '--from', '2025-01', '--to', '2025-06', '--out', 'indexed'];
  expect(await usageStats(['report', ...flags], { cwd })).toMatchObject({ code: 0, logs: [] });
  for (const file of ['report.html', 'items.csv', 'countries.csv', 'months.csv', 'collections.csv', 'authors.csv']) {
    expect(readFileSync(join(cwd, 'indexed', file), 'utf8') === readFileSync(results.locate(file), 'utf8'), file).toBe(
      true,
    );
  }

  const metrics = [
    'views',
    'outlinks',
    'downloads',
    'conversions',
    'total_item_requests',
    'unique_item_investigations',
  ];
  const tables = ['items', 'countries', 'months'].map((name) => csvOf(join(cwd, 'indexed'), name));
  for (const site of sites) {
    const { aggregations } = await search('POST', `${settings.INDEX_PREFIX}-${site}/_search?size=0`, {
      query: { term: { year: 2025 } },
      aggs: Object.fromEntries(metrics.map((field) => [field, { sum: { field } }])),
    });
    const sums = tables.map((rows) =>
      metrics.map((metric) => sumOf(rows, (row) => (row.site === `${site}` ? Number(row[metric]) : 0))),
    );
    expect(sums).toEqual(Array(3).fill(metrics.map((metric) => aggregations[metric].value)));
    expect(textOf(join(cwd, 'indexed/report.html'))).toContain(
      `Views ${aggregations.views.value.toLocaleString('en')} `,
    );
  }
});

test("reports the pandas job's months beside ours, and adds what the run records have", async () => {
  const OUTPUT = ownIndices();
  const workspace = new Workspace({ config: { OUTPUT, COUNTER: { METRICS: true, PLATFORM_ID: 'net' } } });
  await indexLikePandas(
    `${OUTPUT.INDEX_PREFIX}-7`,
    documentsOf(month(1), { 'oai:r:1': { br: 5 }, 'oai:r:1/2': { br: 1 } }),
  );
  const download = (seconds) =>
    event(1, 'oai:r:1', { action_type: 3, server_time: new Date(Date.UTC(2025, 1, 3, 10, 0, seconds)) });
  workspace.export(month(2), { visits: [visit(1)], events: [download(0), download(10), download(50), event(9, 'x')] });
  await workspace.run(month(2));
  // This record describes the shadow, so it must not explain the live figures.
  await workspace.export(month(1), viewsOf(['a'])).run({ ...month(1), target: 'shadow' });
  const report = async (...flags) => {
    const result = await workspace.command('report', '--out', 'page', ...flags);
    return { ...result, text: textOf(workspace.path('page/report.html')) };
  };

  const { text } = await report();
  expect(text).toContain('Views 6 Downloads 1 Items used 2');
  expect(text).toContain('Item Views Downloads oai:r:1 5 1 oai:r:1/2 1 0');
  expect(text).toMatch(/Recorded 4 .* the 1 of 2 periods that have a run record/);
  const { stdout } = await workspace.command('counter', 'IR', '-s', 7, '--from', '2025-01', '--to', '2025-02');
  expect(stdout).toMatch(/3032: .*\tTotal_Item_Requests\t2\t0\t2\r.*\tUnique_Item_Requests\t1\t0\t1\r/s);

  workspace.write('work/runs/7/2025-02/run.json', 'damaged');
  rmSync(workspace.path('sources.json'));
  const alone = await report('-s', '7,8');
  expect(alone.logs.map(({ message }) => message).join()).toMatch(
    /without their names.*nothing for site 8.*no run records/,
  );
  expect(alone.text).toMatch(/Argentina.*Views 6 Downloads 1 Items used 2(?!.*Recorded)/);
  expect(await report('--from', '2023-01', '--to', '2023-12')).toMatchObject({
    code: 2,
    text: expect.stringContaining('No figures'),
  });
});

test('the archive is read only while it is sound and the index agrees, and the files are the same either way', async () => {
  const OUTPUT = ownIndices();
  const workspace = new Workspace({ config: { OUTPUT } });
  const index = `${OUTPUT.INDEX_PREFIX}-7`;
  await workspace.sample({ ...month(1), events: 800 }, { ...month(2), events: 800 });
  workspace.export(month(3), viewsOf(['año', 'a"b\\c', '=1', '😀', '\uff5e']));
  for (const at of [1, 2, 3]) await workspace.run(month(at));
  const report = async () => {
    const scrolls = async () => (await search('GET', `${index}/_stats/search`))._all.total.search.scroll_total;
    const before = await scrolls();
    const { csv } = await reportFromIndex(workspace.path('config.ini'), workspace.path('page'), {});
    return { files: csv.map((path) => readFileSync(path, 'utf8')), readsIndex: (await scrolls()) > before };
  };
  const { files, readsIndex } = await report();
  expect([readsIndex, files[0].includes('"año"')]).toEqual([false, true]);

  // This file is valid gzip with valid documents, so only its checksum shows the damage.
  const work = new FolderStore(workspace.path('work'));
  const { key } = (await work.list('archive/')).find((file) => /month=2025-02.*gz$/.test(file.key));
  const { body } = await work.read(key);
  await work.write(key, gzipSync(gunzipSync(body).toString().replaceAll('"views":1,', '"views":7,')));
  expect(await report()).toEqual({ files, readsIndex: true });
  await work.write(key, body);

  // A file in place of the folder stands for a work store that the reader may not open.
  renameSync(workspace.path('work'), workspace.path('away'));
  workspace.write('work', '');
  expect(await report()).toEqual({ files, readsIndex: true });
  rmSync(workspace.path('work'));
  renameSync(workspace.path('away'), workspace.path('work'));

  // The totals stay the same, so only the stamp shows this change.
  const { hits } = await search('POST', `${index}/_search`, { query: { match: { identifier: 'año' } } });
  await search('POST', `${index}/_update/${hits.hits[0]._id}?refresh`, { doc: { identifier: 'renamed' } });
  expect((await report()).files[0]).toMatch(/^(?!.*"año").*"renamed"/s);
});
