import { expect, onTestFinished, test, vi } from 'vitest';
import { compactLake } from '../../functions/compact/compact-lake.ts';
import { listPeriod, listRunFiles, listSite, openLake } from '../../functions/lake/listing.ts';
import { hasUsualSpelling, partitionOf } from '../../functions/lake/partitions.ts';
import { FolderStore } from '../../functions/storage/folder-store.ts';
import { SILENT } from '../../functions/support/log.ts';
import { event, visit, Workspace } from '../support/workspace.ts';

const month = { site: 7, year: 2025, month: 1 };

const FOLDERS = [
  { site: '7', year: '2025', month: '1', day: '15' },
  { site: '07', year: '2025', month: '01', day: '15' },
  { site: '007', year: '2025', month: '1', day: '015' },
  { site: '7', year: '2025.0', month: '1.0', day: '15.0' },
  { site: '7.0', year: '2.025E%2B03', month: '01', day: '16' },
];
const mixedLake = () =>
  FOLDERS.reduce(
    (workspace, folder, at) => workspace.export(folder, { visits: [visit(at)], events: [event(at, 'a')] }),
    new Workspace(),
  ).export({ ...month, site: 70 }, { visits: [visit(9)], events: [event(9, 'a')] });

test.each([
  ['idsite=07/year=2025/month=01/day=05/a', { ...month, day: 5 }, true],
  ['idsite=7/year=2025/month=1/day=nan/a', month, true],
  ['idsite=7/year=2025/month=1/day=5.0/a', { ...month, day: 5 }, false],
  ['idsite=007/year=2025/month=1/a', month, false],
  ['idsite=7/year=2025.00/month=1/a', month, false],
])('%s is in %o; a usual spelling: %s', (key, partition, isUsual) => {
  expect([partitionOf(key), hasUsualSpelling(key)]).toEqual([partition, isUsual]);
});

test.each([
  '7/year=2025/month=1.5',
  '7/year=2025/month=13',
  '7/year=25/month=1',
  '0x7/year=2025/month=1',
  '/year=2025/month=1',
])('idsite=%s is no partition', (folder) => expect(partitionOf(`idsite=${folder}/a`)).toBeUndefined());

test('runs, the planner and compact all read every spelling', async () => {
  const workspace = mixedLake();
  const lake = await openLake(workspace.settings.lake);
  const { totals } = await workspace.count(month);
  expect(totals.views).toBe(5);
  expect((await workspace.count({ ...month, day: 15 })).totals.views).toBe(4);
  expect(await listSite(lake, 7)).toEqual({ ...(await listPeriod(lake, 7, month)), strays: [] });

  await compactLake(workspace.settings, { sites: [7], to: workspace.path('new') });
  workspace.configure({ S3_STATS: { EVENTS_PATH: './new/events', VISITS_PATH: './new/visits' } });
  expect(await workspace.count(month)).toMatchObject({ totals, input: { files: 2 } });
});

test("only the period's own folders are listed in depth", async () => {
  const lake = await openLake(mixedLake().settings.lake);
  const list = vi.spyOn(FolderStore.prototype, 'list');
  onTestFinished(() => list.mockRestore());
  await listRunFiles(lake, 7, month);
  expect(list.mock.calls.length).toBeGreaterThan(0);
  for (const [prefix] of list.mock.calls) expect(partitionOf(`${prefix}a`)).toEqual(month);
});

test('Parquet files in no period are found by a run on its way, and all of them by a listing of the site', async () => {
  const onTheWay = [
    'a.parquet',
    'year=nan/month=1/a.parquet',
    'year=2025/000000_0',
    'year=2025/month=13/day=1/a.parquet',
  ];
  const elsewhere = 'year=2024/month=__HIVE_DEFAULT_PARTITION__/a.snappy.parquet';
  const workspace = mixedLake();
  for (const name of [...onTheWay, elsewhere, 'notes.txt', '_old/a.parquet', 'year=2025/.a.parquet.crc']) {
    workspace.write(`lake/events/idsite=7/${name}`, 'x');
  }
  const lake = await openLake(workspace.settings.lake);
  const located = (names) => names.map((name) => workspace.path(`lake/events/idsite=7/${name}`)).sort();

  expect((await listRunFiles(lake, 7, month)).strays.toSorted()).toEqual(located(onTheWay));
  expect((await listSite(lake, 7)).strays.toSorted()).toEqual(located([...onTheWay, elsewhere]));
});

test('a run, the planner and compact each name a stray file', async () => {
  const workspace = mixedLake().write('lake/visits/idsite=07/year=nan/month=nan/lost.parquet', 'x');
  const message = expect.stringContaining('idsite=07/year=nan/month=nan/lost.parquet');
  expect((await workspace.count(month)).alerts).toEqual([{ check: 'stray-files', message }]);
  expect((await workspace.backfill({ sites: [7], dryRun: true })).alerts).toMatchObject([{ site: 7, message }]);
  const warn = vi.fn();
  await compactLake(workspace.settings, {
    sites: [7],
    to: workspace.path('new'),
    dryRun: true,
    log: { ...SILENT, warn },
  });
  expect(warn.mock.calls).toEqual([[message, { site: 7, check: 'stray-files' }]]);
});
