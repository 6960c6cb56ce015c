import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { COUNTER_METRICS } from '../../functions/config/counter.ts';
import { periodLabel } from '../../functions/config/period.ts';
import { METRIC_TYPES } from '../../functions/reports/counter/standard.ts';
import { PublishedReader } from '../../functions/reports/usage/published-reader.ts';
import { range } from '../../functions/support/lists.ts';
import { viewsOf } from '../reports/page/examples.ts';
import {
  documentsOf,
  EXAMPLE,
  exampleWorkspace,
  hasSchema,
  KEY,
  month,
  reportOf,
  schemaErrors,
  startServing,
} from '../reports/support.ts';
import { parseLines } from '../support/cases.ts';
import { Workspace } from '../support/workspace.ts';
import { pythonEnvironment } from './servers/python.ts';
import { indexLikePandas, ownIndices, search } from './support/search.ts';

async function indexed(periods) {
  const OUTPUT = ownIndices();
  const workspace = exampleWorkspace({}, { OUTPUT });
  await indexLikePandas(
    `${OUTPUT.INDEX_PREFIX}-7`,
    periods.flatMap(([period, items]) => documentsOf(period, items)),
  );
  return { workspace, reader: new PublishedReader(workspace.settings, { metrics: ['views', ...COUNTER_METRICS] }) };
}

test('the index and the folder produce the same reports', async () => {
  const { workspace, reader } = await indexed(EXAMPLE);
  for (const [id, parameters, options] of [
    ['PR', {}, { itemsFile: undefined }],
    ['PR_P1'],
    ['IR', { attributes_to_show: 'Country_Code' }],
    ['IR', { begin_date: '2025-02' }],
  ]) {
    const fromFolder = await reportOf(workspace, id, parameters, options);
    expect(fromFolder.table.length).toBeGreaterThan(4);
    expect(await reportOf(workspace, id, parameters, { ...options, reader })).toEqual(fromFolder);
  }
  expect(await reader.periods(8)).toEqual([]);
});

test('months and days whose documents lack the metrics get exceptions', async () => {
  const [counted, old] = [{ a: { ar: [2, 1, 2, 1] } }, { b: { ar: 5 } }];
  const { workspace, reader } = await indexed([
    [month(1), old],
    [month(2), { ...counted, ...old }],
    [month(3), old],
    [month(4, 1), old],
    [month(4, 2), counted],
  ]);
  const { json, table } = await reportOf(workspace, 'IR', { end_date: '2025-04' }, { reader });
  expect(json.Report_Header.Exceptions.map(({ Code, Data }) => `${Code} ${Data}`)).toEqual([
    '3031 2025-03: counted without COUNTER metrics',
    '3032 The first month with COUNTER metrics is 2025-02',
    '3040 2025-02 has COUNTER metrics for only some items, 2025-04 has COUNTER metrics for 1 of 30 days',
  ]);
  expect(table[1].slice(-5)).toEqual(['4', '0', '2', '0', '2']);
});

test('a month that was counted from only some of its days says so, until another writer replaces it', async () => {
  const OUTPUT = ownIndices();
  const workspace = new Workspace({ config: { OUTPUT, COUNTER: { METRICS: true, PLATFORM_ID: 'net' } } });
  const busy = viewsOf(Array.from({ length: 50 }, (_, at) => `item-${at}`));
  for (const period of [month(1, 1), month(1, 2), month(2, 1)]) workspace.export(period, busy);
  await workspace.run(month(1));
  await workspace.run(month(2, 1));
  const warnings = async () =>
    (await workspace.command('counter', 'PR', '-s', 7, '--from', '2025-01', '--to', '2025-02')).stdout;
  expect(await warnings()).toContain(
    '2025-01 has COUNTER metrics for 2 of 31 days, 2025-02 has COUNTER metrics for 1 of 28 days',
  );

  const index = `${OUTPUT.INDEX_PREFIX}-7`;
  const [replacement] = documentsOf(month(1), { b: { ar: [9, 9, 9, 9] } });
  await search('PUT', `${index}/_doc/other?refresh=true`, replacement);
  expect(await warnings()).not.toContain('2 of 31 days');
});

test('usage that the index holds at two levels is read once', async () => {
  const at = (level, period, views) => [{ ...period, level }, { a: { ar: views } }];
  const { reader } = await indexed([
    ...[at(null, month(1), 1)],
    ...[at(null, month(2), 100), at('R', month(2), 2)],
    ...[at('R', month(3, 1), 100), at('R', month(3, 2), 100), at('N', month(3), 3)],
    ...[at('R', month(4, 2), 4), at('R', month(4, 3), 100), at('N', month(4, 3), 5)],
    ...[at('R', month(5), 100), at('N', month(5, 9), 6)],
  ]);
  const periods = await reader.periods(7);
  const expected = ['2025-01 1', '2025-02 2', '2025-03 3', '2025-04-02 4', '2025-04-03 5', '2025-05-09 6'];
  expect(periods.map((period) => `${periodLabel(period)} ${period.totals.views}`)).toEqual(expected);
  const read = [];
  for await (const { period, content } of reader.read(7, periods)) {
    read.push(...parseLines(content).map(({ views }) => `${periodLabel(period)} ${views}`));
  }
  expect(read.sort()).toEqual(expected);
});

test('celus-nibbler reads our files, and celus-nigiri harvests four reports at once from serve, to the sums that were stored', async () => {
  // March is missing, so that the readers also meet an exception and zeros.
  const { workspace } = await indexed([...EXAMPLE, [month(4), { 'oai:r:1': { ar: [4, 3, 2, 1] } }]]);
  const stored = { '2025-01': [16, 7, 12, 5], '2025-02': [62, 29, 33, 29], '2025-04': [4, 3, 2, 1] };
  const sums = Object.fromEntries(
    Object.entries(stored).flatMap(([label, counts]) =>
      METRIC_TYPES.map((type, at) => [`${type} ${label}`, counts[at]]),
    ),
  );
  const files = ['PR.json', 'PR.tsv', 'IR.json', 'IR.tsv'];
  for (const file of files) {
    const range = ['--from', '2025-01', '--to', '2025-04'];
    expect(await workspace.command('counter', file.slice(0, 2), '-s', 7, ...range, '--out', file)).toMatchObject({
      code: 0,
    });
  }

  const { url } = await startServing(workspace);
  const bin = await pythonEnvironment('celus', ['celus-nibbler==12.4.1', 'celus-nigiri==4.2.2']);
  const script = join(import.meta.dirname, 'counter-readers.py');
  const { stdout } = await promisify(execFile)(join(bin, 'python'), [script, `${url}/7 ${url}/7/r51`, KEY, ...files], {
    cwd: workspace.folder,
  });
  expect(JSON.parse(stdout)).toEqual({
    read: Array(4).fill(sums),
    harvested: Array(8).fill({ codes: [3031], sums }),
    refused: { codes: [2020], sums: {} },
  });
  for (const at of hasSchema ? range(8) : []) {
    const answer = JSON.parse(readFileSync(workspace.path(`harvest-${at}.json`), 'utf8'));
    expect(schemaErrors(`200_${answer.Report_Header.Report_ID}`, answer)).toEqual([]);
  }
});
