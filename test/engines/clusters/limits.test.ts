import { describe, expect, test, vi } from 'vitest';
import { compareSite } from '../../../functions/rollout/compare-site.ts';
import { cutover } from '../../../functions/rollout/cutover.ts';
import { prune } from '../../../functions/rollout/prune.ts';
import { rollback } from '../../../functions/rollout/rollback.ts';
import { siteStatus } from '../../../functions/rollout/status.ts';
import { createShadow } from '../../../functions/search/generations/shadow.ts';
import { usage } from '../../support/documents.ts';
import { history, Network } from '../rollout/support.ts';
import { startOpenSearch } from '../servers/opensearch.ts';
import { indexLikePandas, indexNames, search, setClusterSettings, useCluster } from '../support/search.ts';

useCluster(() => startOpenSearch({ megabytes: 384, settings: { 'path.repo': 'snapshots' } }));

async function shadowed() {
  const network = await new Network().withHistory();
  await createShadow(network.settings, 7);
  return network;
}

test('near the shard limit, the dry runs and the doctor say so, and pruning makes room', async () => {
  const network = await (await shadowed()).withHistory(8);
  const { settings } = network;
  await createShadow(settings, 8);
  await compareSite(settings, 7);
  // Four indices with a replica, and the ledger. A closed index does not count.
  await search('PUT', `${network.prefix}.closed`).then(() => search('POST', `${network.prefix}.closed/_close`));
  await setClusterSettings({ 'cluster.max_shards_per_node': 10 });

  const noRoom = /needs 2 shards, and the cluster uses 9 of its 10\. Free shards with "usage-stats shadow prune"/;
  await expect(cutover(settings, 7, { dryRun: true })).rejects.toThrow(noRoom);
  await expect(cutover(settings, 7)).rejects.toThrow(noRoom);
  await expect(createShadow(settings, 7, { dryRun: true })).rejects.toThrow(noRoom);
  await expect(createShadow(settings, 7)).rejects.toThrow('Free shards with');
  expect((await network.doctor()).shards).toMatch(/^warning: The cluster uses 9 of its 10 shards, .* need 4 more/);

  await prune(settings, 8, { shadow: true });
  await setClusterSettings({ 'cluster.max_shards_per_node': 9 });
  expect(await cutover(settings, 7)).toMatchObject({ status: 'done' });
  expect(await prune(settings, 7, { rollbackIndex: true })).toMatchObject({ deleted: [network.own('backup2')] });
  await createShadow(settings, 8);
});

test('a clone that no node can take is explained and removed, and writes go on', async () => {
  const network = await shadowed();
  await compareSite(network.settings, 7);
  const before = await indexNames(network.prefix);
  await setClusterSettings({ 'cluster.routing.allocation.enable': 'none' });

  await expect(cutover(network.settings, 7)).rejects.toThrow(/No node can take .*backup2.*allocation\.enable=none/);

  expect(await indexNames(network.prefix)).toEqual(before);
  expect(await siteStatus(network.settings, 7)).toMatchObject({ live: network.live(), frozen: null });
  await indexLikePandas(network.live(), [usage('new')]);
});

test('a first cutover waits for a snapshot of the live index, and does not block writes meanwhile', async () => {
  const network = await shadowed();
  await search('PUT', '_snapshot/slow', {
    type: 'fs',
    settings: { location: 'slow', max_snapshot_bytes_per_sec: '100b' },
  });
  await search('PUT', '_snapshot/slow/hourly', { indices: network.live() });
  let waiting: Promise<string[]> | undefined;
  const onWait = () => {
    waiting ??= network.blockedIndices().then(async (blocked) => {
      await search('DELETE', '_snapshot/slow/hourly');
      return blocked;
    });
  };

  expect(await cutover(network.settings, 7, { onWait })).toMatchObject({
    status: 'done',
    previous: network.own('backup2'),
  });
  expect(await waiting).toEqual([]);
  expect(await siteStatus(network.settings, 7)).toMatchObject({ retired: [], frozen: null });
});

describe('with an index template that adds an alias', () => {
  async function templated() {
    const network = new Network();
    const { prefix } = network;
    const aliases = { [`${prefix}-all`]: {}, [`${prefix}.everything`]: {} };
    await search('PUT', `_index_template/${prefix}`, { index_patterns: [`${prefix}*`], template: { aliases } });
    const holders = async () => Object.keys(await search('GET', `_alias/${prefix}-all,${prefix}.everything`));
    return Object.assign(await network.withHistory(), { holders });
  }

  test('only the live index ever has it', async () => {
    const network = await templated();
    const seen = new Set();
    const settings = await network.through(async ({ path }) => {
      if (/_bulk|_aliases/.test(path)) seen.add((await network.holders()).length);
    });

    await createShadow(settings, 7, { empty: true });
    await createShadow(settings, 7);
    await network.expectReadersToSee(history());
    await cutover(settings, 7);
    expect(await network.holders()).toEqual([network.own('copy2')]);
    await rollback(settings, 7);
    expect(await network.holders()).toEqual([network.own('backup3')]);
    expect([...seen]).toEqual([1]);
  });

  test('the doctor finds a shadow that already has it, and pruning removes it', async () => {
    const network = await templated();
    const { shadow } = await createShadow(network.settings, 7);
    await search('PUT', `${shadow}/_alias/${network.prefix}-all`);

    expect((await network.doctor()).indices).toMatch(/^failed: Readers count site 7 twice.*shadow prune -s 7/);
    expect(await prune(network.settings, 7)).toMatchObject({
      deleted: [],
      removedAliases: [`${network.prefix}-all from ${shadow}`],
    });
    await network.expectReadersToSee(history());
  });
});

// This is last, because the cluster then refuses new indices for a while.
test('at the flood stage, the doctor fails and a run says to free disk space', async () => {
  const network = (await new Network().withHistory()).exportMonth(1, ['a']);
  const watermarks = ['low', 'high', 'flood_stage'].map((name) => [
    `cluster.routing.allocation.disk.watermark.${name}`,
    '1pb',
  ]);
  await network.run(1);
  await setClusterSettings({
    'cluster.routing.allocation.disk.threshold_enabled': true,
    'cluster.info.update.interval': '10s',
    ...Object.fromEntries(watermarks),
  });

  await vi.waitFor(
    async () => expect((await network.doctor()).indices).toMatch(/^failed: .*-7 refuses writes.*flood stage/),
    { timeout: 90_000, interval: 1000 },
  );
  await expect(network.exportMonth(1, ['b']).run(1)).rejects.toThrow('Free disk space');
});
