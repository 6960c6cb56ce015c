import { existsSync, readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { harvestSites } from '../../functions/items/harvest/harvest.ts';
import { startCommand } from '../support/command.ts';
import { oaiError, record } from '../support/oai-provider.ts';
import { sourceRow, Workspace } from '../support/workspace.ts';
import { harvesting, lookUp, records, startProvider } from './support.ts';

const RECORDINGS = resolve(import.meta.dirname, '../../../shared/oai');

test('takes the values of oai_dc, and the names of the sets', async () => {
  const dc = {
    title: ['Un  título\n largo', 'A long title'],
    creator: ['Pérez, Ana', 'Souza, João', 'Pe\u0301rez, Ana'],
    contributor: 'Director, El',
    type: ['info:eu-repo/semantics/publishedVersion', 'Artigo de Periódico'],
    date: ['2021-05-04T10:00:00Z', '2019-03-02'],
    identifier: ['Pérez (2019). Un título. doi:10.1234/own.', 'http://r.example/a.pdf', 'http://hdl.handle.net/123/1'],
    relation: 'https://doi.org/10.1234/issue',
    publisher: 'Editorial',
  };
  const { provider, workspace, harvest } = await harvesting([record(1, { dc, sets: ['col_123_50', 'a:b', 'x'] })]);
  provider.sets = { col_123_50: 'Tesis & más', a: 'Journal', 'a:b': 'Articles' };
  provider.pageSize = 2;
  await harvest();
  const names = { col_123_50: 'Tesis & más', 'a:b': 'Articles', a: 'Journal', x: 'x' };
  expect((await lookUp(workspace, ['oai:r.example:123/1']))[0]).toEqual({
    ...{ title: 'Un título largo', authors: ['Pérez, Ana', 'Souza, João'], type: 'Article', doi: '10.1234/own' },
    ...{ year: '2019', date: '2019-03-02', publisher: 'Editorial', url: 'http://hdl.handle.net/123/1' },
    collections: Object.entries(names).map(([id, name]) => ({ id, name, site: 7 })),
  });
});

test('remembers the address, and then takes only what changed', async () => {
  const { provider, harvest, titles, rightTitles } = await harvesting();
  await harvest();
  expect(await harvest({ url: undefined })).toMatchObject({ items: 35, added: 0, changed: 0, requests: 3 });
  // DSpace shows a change days later, under the time of the change.
  provider.records[0] = record(1, { datestamp: '2020-02-04T09:00:01Z', dc: { title: 'Corrected' } });
  provider.records.push(record(36, { datestamp: '2025-06-10T11:00:00Z' }));
  expect(await harvest({ url: undefined })).toMatchObject({ items: 36, added: 1, changed: 1, requests: 3 });
  expect(await titles(records(35))).toEqual(rightTitles.with(0, 'Corrected'));
  expect((await harvest({ url: undefined })).from).toBe('2025-06-09T12:00:00Z');
});

test('a harvest of another address that was stopped does not replace the remembered one', async () => {
  const { provider, harvest, titles, rightTitles } = await harvesting();
  await harvest();
  const wrong = await startProvider(records(35).map((one) => ({ ...one, dc: { title: 'Wrong' } })));
  expect((await harvest({ url: wrong.url, limits: { pages: 3 } })).error.message).toContain('has saved');
  expect((await harvest({ url: undefined })).url).toBe(provider.url);
  expect(await titles()).toEqual(rightTitles);
});

test('an identifier stays as the documents have it', async () => {
  const { harvest, titles } = await harvesting([record(1, { id: 'oai:r.example:an\u0303o  1' })]);
  await harvest();
  expect(await titles()).toEqual(['Title 1']);
});

test("identifiers go through the site's mapping, also after it changes", async () => {
  const { workspace, harvest, titles } = await harvesting([record(1, { id: 'oai:http://r.example/xmlui:123/1' })]);
  await harvest();
  expect(await titles([record(1)])).toEqual(['Title 1']);
  workspace.write('map.csv', 'oai:http://r.example/xmlui:123/1,new "name"\n');
  workspace.setSources([sourceRow({ identifier_map_type: 2, identifier_map_filename: 'map.csv' })]);
  await harvest();
  expect(await titles([record(1), { id: 'new "name"' }])).toEqual([undefined, 'Title 1']);
});

test("a repository has only its own items, and an aggregator has the repositories'", async () => {
  const sources = [sourceRow(), sourceRow({ site_id: 8 }), sourceRow({ site_id: 1, type: 'N' })];
  const { workspace, harvest } = await harvesting(records(1), new Workspace({ sources }));
  await harvest();
  const titleAt = async (site) => (await lookUp(workspace, ['oai:r.example:123/1'], { site }))[0]?.title;
  expect([await titleAt(7), await titleAt(8), await titleAt(1)]).toEqual(['Title 1', undefined, 'Title 1']);
});

test('a list of several parts is read whole, is repaired after damage, and leaves no old parts', async () => {
  const many = records(3000).map((one) => ({ ...one, dc: { ...one.dc, publisher: 'P'.repeat(1900) } }));
  const { provider, workspace, harvest, titles, rightTitles } = await harvesting(many);
  provider.pageSize = 1000;
  await harvest();
  const parts = () =>
    readdirSync(workspace.path('work/items/7/parts')).map((name) => workspace.path(`work/items/7/parts/${name}`));
  expect(parts()).toHaveLength(3);
  expect(await titles([many[998]])).toEqual(['Title 999']);

  writeFileSync(parts()[0], 'damaged');
  await expect(titles()).rejects.toThrow(/is damaged or gone. "usage-stats harvest -s 7" makes it again/);
  expect(await harvest()).toMatchObject({ items: 3000, alerts: [{ check: 'items-damaged' }] });
  expect(await titles()).toEqual(rightTitles);

  workspace.write('work/items/7/list.json', '{"formatV');
  provider.records = [record(1, { dc: { title: 'Only one left' } })];
  expect(await harvest()).toMatchObject({ items: 3000, changed: 1 });
  for (const part of parts()) utimesSync(part, 0, 0);
  await harvest();
  expect(parts()).toHaveLength(3);
});

test('refuses a list that a later release stored', async () => {
  const { workspace, harvest, titles } = await harvesting();
  workspace.write('work/items/7/list.json', '{"formatVersion":2}');
  expect((await harvest()).error.message).toContain('Upgrade usage-stats');
  await expect(titles()).rejects.toThrow('Upgrade usage-stats');
});

test('of two harvests at once, the later one does not replace the list', async () => {
  const { provider, harvest } = await harvesting();
  let other = null;
  provider.intercept = async ({ verb }) => {
    if (verb !== 'ListSets' || other) return;
    other = harvest();
    await other;
  };
  expect((await harvest()).error.message).toContain('Another harvest of site 7 ended');
  expect(await other).toMatchObject({ status: 'harvested', items: 35 });
});

test('sites on one host take turns', async () => {
  const provider = await startProvider();
  provider.intercept = () => sleep(2);
  const workspace = new Workspace({
    sources: [7, 8, 9].map((site_id) => sourceRow({ site_id, url: provider.origin })),
  });
  expect((await harvestSites(workspace.settings, 'all')).map(({ items }) => items)).toEqual([35, 35, 35]);
  expect(provider.mostAtOnce).toBe(1);
  expect(provider.requests.every(({ agent }) => /^usage-stats\/\d/.test(agent))).toBe(true);
});

test('-s all finds each provider and says where, and one that fails does not stop the others', async () => {
  const [dspace, ojs, broken] = await Promise.all([startProvider(), startProvider(), startProvider()]);
  [dspace.path, ojs.path, broken.path] = ['/server/oai/request', '/index.php/journal/oai', '/nowhere'];
  const urls = [broken.origin, `${dspace.origin}/home`, `${ojs.origin}/index.php/journal/`, ''];
  const workspace = new Workspace({ sources: urls.map((url, at) => sourceRow({ site_id: at + 1, url })) });

  await workspace.command('harvest', '-s', '2', '--dry-run');
  expect([dspace.asked('ListRecords').length, existsSync(workspace.path('work/items'))]).toEqual([0, false]);
  const { code, stdout, errors } = await workspace.command('harvest', '-s', 'all');
  expect(stdout).toContain(`Site 2: found the provider at ${dspace.url}. Asked for every record: 35 new`);
  expect(stdout).toContain(`Site 3: found the provider at ${ojs.url}.`);
  expect(stdout).toContain('Skipped 1 site (4)');
  expect(errors).toEqual([expect.stringMatching(/^Site 1: No provider .*cgi\/oai2.* harvest -s 1 --url/)]);
  expect(code).toBe(1);
});

test.each([
  ['is still good', () => undefined, [2, 3]],
  ['has expired', ({ page }) => (page === 2 ? oaiError('badResumptionToken') : undefined), [2, 0, 1, 2, 3]],
])('goes on after a kill, when the token %s', async (_, once, pages) => {
  const { provider, workspace, harvest, titles, rightTitles } = await harvesting();
  const { child, ended } = startCommand(['harvest', '-s', 7, '--url', provider.url], { cwd: workspace.folder });
  provider.intercept = async ({ page }) => void (page === 2 && child.kill('SIGKILL') && (await ended));
  await ended;
  provider.requests = [];
  provider.intercept = (request) => (provider.requests.length === 2 ? once(request) : undefined);
  expect(await harvest({ url: undefined })).toMatchObject({ status: 'harvested', resumed: 20 });
  expect(provider.asked('ListRecords').map(({ page }) => page)).toEqual(pages);
  expect(await titles()).toEqual(rightTitles);
  expect(readdirSync(workspace.path('work/items/7/unfinished'))).toEqual([]);
});

test.each([
  [[7, 8], 'http://127.0.0.1/oai', /address of one site/],
  [[7], 'file:///oai', /Write the address as/],
  [[7], 'http://me:secret@127.0.0.1/oai', /^The address has a user name/],
])('refuses sites %j with the address %s', async (sites, url, message) => {
  await expect(harvestSites(new Workspace().settings, sites, { url })).rejects.toThrow(message);
});

test.skipIf(!existsSync(RECORDINGS))('real recordings are read whole', async () => {
  for (const name of readdirSync(RECORDINGS).filter((one) => one.endsWith('.xml'))) {
    const xml = readFileSync(`${RECORDINGS}/${name}`, 'utf8');
    const { provider, workspace, harvest } = await harvesting();
    provider.intercept = ({ resumptionToken }) => (resumptionToken ? oaiError('noRecordsMatch') : xml);
    const live = [...xml.matchAll(/<header>\s*<identifier>([^<]+)/g)].map(([, id]) => id);
    expect(await harvest(), name).toMatchObject({ items: new Set(live).size });
    const items = await lookUp(workspace, live);
    expect(
      items.filter((item) => !item?.title || !item.url),
      name,
    ).toEqual([]);
  }
});
