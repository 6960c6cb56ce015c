import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { shiftPeriod } from '../../../functions/config/period.ts';
import { mendSite } from '../../../functions/history/mend-site.ts';
import { FolderStore } from '../../../functions/storage/folder-store.ts';
import { range } from '../../../functions/support/lists.ts';
import { event, visit } from '../../support/workspace.ts';
import { indexLikePandas, search } from '../support/search.ts';
import { day, JANUARY, QUIET, Site, STRICT_RULE } from './support.ts';

// The archive beside a real index. Three days have 9 views.

const checksOf = ({ alerts }) => alerts.map(({ check }) => check);

async function published(config = {}) {
  const site = new Site(config).exportDays([1, 2, 3]);
  await site.update();
  return site;
}

describe.each(['flipped', 'missing'])('a version whose file is %s', (how) => {
  test('is made again from the index', async () => {
    const site = (await published()).expire([1, 2, 3]);
    await site.sweep();
    await site.damageArchive(how);

    expect([checksOf(await site.sweep()), await site.sweep()]).toMatchObject([['archive-damaged'], QUIET]);
    await site.wipeCluster().then(() => site.sweep());
    expect(await site.views()).toBe(9);
  });

  test('is made again from the lake, if the index is gone too', async () => {
    const site = await published();
    await site.damageArchive(how);
    await site.wipeCluster();

    expect([await site.sweep(), await site.views(), await site.sweep()]).toMatchObject([{ succeeded: 1 }, 9, QUIET]);
    expect((await site.versions()).filter(({ isDamaged }) => isDamaged)).toEqual([]);
  });

  test('is never published, and can be restored once a backup has brought it back', async () => {
    const site = (await published()).expire([1, 2, 3]);
    const undo = await site.damageArchive(how);
    await site.wipeCluster();

    expect([checksOf(await site.sweep()), await site.views(), await site.sweep()]).toMatchObject([
      ['archive-damaged', 'version-lost'],
      0,
      QUIET,
    ]);
    expect((await site.command('history', 'restore', '-s', 7, '--period', '2025-01')).errors).toEqual([
      expect.stringContaining('is damaged'),
    ]);
    undo();
    await site.follow('usage-stats history restore -s 7 --period 2025-01');
    expect([await site.views(), await site.sweep()]).toMatchObject([9, QUIET]);
  });
});

test.each([
  ['cut short', (path) => writeFileSync(path, readFileSync(path).subarray(0, 99))],
  ['changed', (path) => writeFileSync(path, readFileSync(path, 'utf8').replace('"views":9', '"views":8'))],
  ['deleted', (path) => rmSync(path)],
])("a month's list of versions that was %s is made again, with its earlier versions", async (_, damage) => {
  const site = await published();
  await site.configure(STRICT_RULE).update();
  await site.sweep();
  const versions = await site.versions();
  damage(site.path(`work/archive/${site.output.INDEX_PREFIX}/months/site=7/2025-01.json`));

  expect([checksOf(await site.sweep()), await site.sweep(), await site.versions()]).toMatchObject([
    ['archive-damaged'],
    QUIET,
    versions,
  ]);
});

test('a lost work store is filled from the index, and the ledger still guards the month', async () => {
  const site = (await published()).loseWorkStore().expire([1]);

  expect([await site.sweep(), (await site.run(JANUARY)).status]).toMatchObject([QUIET, 'kept']);
  await site.wipeCluster().then(() => site.sweep());
  expect(await site.views()).toBe(9);
});

test("a snapshot of the whole cluster, ledger included, does not pass for another computer's run", async () => {
  const site = await published();
  const restores = [await site.snapshot(), await site.snapshot(`${site.output.INDEX_PREFIX}_ledger`)];
  await site.exportDays([4]).update();
  for (const restore of restores) await restore();

  expect([checksOf(await site.expire([1, 2, 3, 4]).sweep()), await site.views()]).toEqual([['put-back'], 12]);
});

test("the pandas job's open month leaves one version, however often it is written", async () => {
  const site = new Site({ ROLLOUT: { MODE: 'shadow' } }).exportDays([1]);
  const [document] = (await site.count(JANUARY)).documents;
  site.expire([1]);
  for (const views of [1, 2, 3]) {
    await indexLikePandas(site.index, [
      { ...document, views, date: new Date().toISOString().replace(/\d\dT.*/, '01') },
    ]);
    await site.sweep();
  }

  expect(await site.versions()).toMatchObject([{ cause: 'copied', totals: { views: 3 } }]);
});

test('a copy that runs out of time goes on at the next sweep', async () => {
  const site = new Site().exportDays([1]);
  for (const month of [1, 2]) await site.pandas(JANUARY, { id: String(month), date: `2024-0${month}-01` });

  await mendSite(site.settings, 7, { deadline: 0 });

  expect([await site.versions(), await site.expire([1]).sweep(), await site.versions()]).toMatchObject([
    [],
    { checkedMonths: 2 },
    [{}, {}],
  ]);
});

test('a cluster that is added later is filled by the next sweep', async () => {
  const site = new Site({ OUTPUT: { ELASTIC_URL: undefined, INDEX_PREFIX: undefined } }).exportDays([1, 2, 3]);
  await site.update();

  site.expire([1, 2, 3]).configure({ OUTPUT: site.output });

  expect([await site.sweep(), await site.views(), await site.sweep()]).toMatchObject([{ alerts: [] }, 9, QUIET]);
});

test('another index prefix in the same work store gets an archive of its own', async () => {
  const site = (await published()).expire([1, 2, 3]);
  const other = new Site({ RUNS: { WORK_PATH: site.path('work') } });

  expect([await other.sweep(), await other.readersSee()]).toMatchObject([QUIET, []]);
});

test('checking an unchanged site of 120 months takes 4 requests to the cluster, and 5 to the work store', async ({
  onTestFinished,
}) => {
  const site = new Site().exportDays([1]);
  const [document] = (await site.count(day(1))).documents;
  const months = range(120).map((at) => shiftPeriod({ year: 2014, month: 1 }, at));
  await indexLikePandas(
    site.index,
    months.map(({ year, month }) => ({
      ...document,
      id: `${year}-${month}`,
      date: new Date(Date.UTC(year, month - 1)),
    })),
  );
  site.export({ site: 7, year: 2025, month: 2 }, { visits: [visit(1)], events: [event(1, 'a')] });
  await site.update().then(() => site.sweep());
  const { requests } = await site.through();
  const calls = [];
  for (const name of ['list', 'listLevel', 'read', 'write', 'writeIf', 'stat']) {
    const original = FolderStore.prototype[name];
    onTestFinished(() => void Object.assign(FolderStore.prototype, { [name]: original }));
    FolderStore.prototype[name] = function (key, ...rest) {
      if (this.locate(key).startsWith(site.path('work'))) calls.push(name);
      return original.call(this, key, ...rest);
    };
  }

  expect(await site.sweep()).toMatchObject({ ...QUIET, unchanged: 2, checkedMonths: 0 });
  expect([requests.length, calls.length]).toEqual([4, 5]);
  expect((await search('GET', `${site.index}/_count`)).count).toBe(124);
});
