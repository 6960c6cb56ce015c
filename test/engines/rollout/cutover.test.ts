import { expect, test } from 'vitest';
import { compareSite } from '../../../functions/rollout/compare-site.ts';
import { cutover } from '../../../functions/rollout/cutover.ts';
import { prune } from '../../../functions/rollout/prune.ts';
import { rollback } from '../../../functions/rollout/rollback.ts';
import { siteStatus } from '../../../functions/rollout/status.ts';
import { createShadow } from '../../../functions/search/generations/shadow.ts';
import { counts, usage } from '../../support/documents.ts';
import { indexLikePandas, indexNames, search } from '../support/search.ts';
import { history, isSwap, Network } from './support.ts';

async function shadowed() {
  const network = await new Network().withHistory();
  await createShadow(network.settings, 7);
  return network;
}

const [first, ...others] = history();
const altered = { ...first, stats_by_country: [counts('ec', 3)] };

test('refuses a shadow that differs or lacks a period, and records an override', async () => {
  const network = await new Network().withHistory();
  const { settings } = network;
  await expect(cutover(settings, 7)).rejects.toMatchObject({ name: 'NoShadowError' });
  await createShadow(settings, 7);
  await indexLikePandas(network.live(), [altered, usage('a')]);

  expect(await compareSite(settings, 7, { period: { year: 2024, month: 12 } })).toMatchObject({ passed: true });
  await expect(cutover(settings, 7, { threshold: 0.5 })).rejects.toThrow('not cut over: the shadow lacks 2025-01.');
  await expect(cutover(settings, 7)).rejects.toMatchObject({ name: 'CutoverRefusedError' });
  expect(await siteStatus(settings, 7)).toMatchObject({
    live: network.live(),
    lastComparison: { period: null, passed: false, documents: { same: 5, changed: 1, onlyInBaseline: 1 } },
    cutover: null,
  });

  await cutover(settings, 7, { acceptDifferences: true });
  const accepted = ['2 of 7 documents differ (missing-period, unknown)', 'the shadow lacks 2025-01'];
  expect(await siteStatus(settings, 7)).toMatchObject({
    live: network.own('copy1'),
    shadow: null,
    cutover: { accepted },
  });
});

test('dry runs only read', async () => {
  const network = await shadowed();
  const changes = [];
  const settings = await network.through(({ method, path }) => {
    if (method !== 'GET' && !/_search|_refresh|_mget/.test(path)) changes.push(path);
  });

  expect(await createShadow(settings, 7, { dryRun: true })).toMatchObject({ shadow: network.own('copy2') });
  expect(await compareSite(settings, 7, { dryRun: true })).toMatchObject({ passed: true });
  expect(await cutover(settings, 7, { dryRun: true })).toMatchObject({
    status: 'dry-run',
    previous: network.own('backup2'),
  });
  expect(changes).toEqual([]);
});

test.each([
  ['first', false],
  ['second', true],
])('a write that arrives after the comparison stops the %s cutover', async (_, isSecond) => {
  const network = await shadowed();
  if (isSecond) await cutover(network.settings, 7).then(() => createShadow(network.settings, 7));
  const settings = await network.through(async ({ path }) => {
    if (path.includes('/_block/')) await search('PUT', `${network.live()}/_doc/${altered.id}`, altered);
  });

  await expect(cutover(settings, 7, { acceptDifferences: true })).rejects.toThrow(
    'was written to during the comparison',
  );
  await network.expectReadersToSee([altered, ...others]);
  expect(await network.blockedIndices()).toEqual([]);
});

test('just before the swap, a write is refused and so is pruning', async () => {
  const network = await shadowed();
  let attempts = [];
  const settings = await network.through(async (request) => {
    if (!isSwap(request)) return;
    attempts = await Promise.allSettled([indexLikePandas(network.live(), [altered]), prune(network.settings, 7)]);
  });

  expect(await cutover(settings, 7)).toMatchObject({ status: 'done' });
  expect(attempts.map(({ reason }) => reason?.message)).toEqual([
    expect.stringContaining('cluster_block_exception'),
    expect.stringContaining('has not ended'),
  ]);
});

test('does not swap if the copy is not exact', async () => {
  const network = await shadowed();
  const backup = network.own('backup2');
  const settings = await network.through(async ({ path }) => {
    if (path === `/${backup}/_refresh`) await search('DELETE', `${backup}/_doc/${first.id}`);
  });

  await expect(cutover(settings, 7)).rejects.toThrow('is not an exact copy');
  expect(await indexNames(network.live())).toEqual([network.live()]);
  expect(await network.blockedIndices()).toEqual([]);
});

test("leaves the operator's own write block in place when it fails", async () => {
  const network = await shadowed();
  await search('PUT', `${network.live()}/_block/write`);
  const settings = await network.through((request) => (isSwap(request) ? { status: 400 } : undefined));

  await expect(cutover(settings, 7)).rejects.toMatchObject({ name: 'RolloutConflictError' });
  expect(await network.blockedIndices()).toEqual([network.live()]);
});

test.each([
  ['blocks writes', ({ path }) => path.includes('/_block/')],
  ['clones', ({ path }) => path.includes('/_clone/')],
  ['swaps', isSwap],
])('a cutover changes nothing more if another one ends before it %s', async (_, isMoment) => {
  const network = await shadowed();
  const settings = await network.through(async (request) => {
    if (isMoment(request)) await cutover(network.settings, 7);
  });

  expect(await cutover(settings, 7)).toMatchObject({ live: network.own('copy1') });
  expect(await network.blockedIndices()).toEqual([]);
  await rollback(network.settings, 7);
  await network.expectReadersToSee(history());
});

test('a rollback that was planned before another rollback and cutover moves nothing', async () => {
  const network = await shadowed();
  await cutover(network.settings, 7);
  const settings = await network.through(async (request) => {
    if (!isSwap(request)) return;
    await rollback(network.settings, 7);
    await createShadow(network.settings, 7);
    await cutover(network.settings, 7);
  });

  await expect(rollback(settings, 7)).rejects.toMatchObject({ name: 'RolloutConflictError' });
  expect(await siteStatus(network.settings, 7)).toMatchObject({ live: network.own('copy3'), mode: 'live' });
});

test('survives losing the answer to each change', async () => {
  const network = await new Network().withHistory();
  let lastCut = '';
  const settings = await network.through(({ method, path, body }) => {
    const isRetry = lastCut === path + body;
    if (isRetry || !(method === 'PUT' || /_aliases|_bulk|_clone/.test(path))) return undefined;
    lastCut = path + body;
    return { cut: 'after' };
  });

  await createShadow(settings, 7);
  expect(await cutover(settings, 7)).toMatchObject({ status: 'done' });
  expect(await rollback(settings, 7)).toMatchObject({ status: 'done', live: network.own('backup2') });
  await network.expectReadersToSee(history());
  expect(await network.blockedIndices()).toEqual([]);
});
