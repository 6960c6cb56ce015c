// npm run bench:cloud. The figures of docs/reference/stack.md and scripts/bench/README.md that come from the rehearsal.

import { count, localQuery, prepareReadOnly } from '../../../functions/run/local/count.ts';
import { withLocalRuntime } from '../../../functions/run/local/runtime.ts';
import '../../support/offline.ts';
import { appendFileSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { loadSettings } from '../../../functions/config/settings.ts';
import { writeLocalConfig } from '../../../functions/demo/demo-network.ts';
import { FolderStore } from '../../../functions/storage/folder-store.ts';
import { openStore } from '../../../functions/storage/open-store.ts';
import { median } from '../../../functions/support/lists.ts';
import { SILENT } from '../../../functions/support/log.ts';
import { packagePath } from '../../../functions/support/release.ts';
import { withConnection } from '../../../functions/support/sql/duckdb.ts';
import { benchLake, JANUARY, REPOSITORY } from '../../../scripts/bench/lakes.ts';
import { emptyFolder, mebibytes, printTable } from '../../../scripts/bench/measure.ts';
import { startMoto } from '../servers/moto.ts';
import { startOpenSearch } from '../servers/opensearch.ts';
import { Rehearsal } from './stage/rehearsal.ts';

const ITEMS = Number(process.env.ITEMS ?? 5_000_000);
const MAP_LINES = ITEMS * 0.4;
const request = { site: REPOSITORY.site, ...JANUARY };

const [moto, openSearch] = await Promise.all([startMoto(), startOpenSearch()]);
process.env.AWS_ENDPOINT_URL = moto.url;

/** Trino's 2 GB of heap cannot hold these queries, so DuckDB answers in its place, from the same SQL. */
async function deploy(name, { folder, config }) {
  const local = loadSettings(config);
  await fetch(`${moto.url}/${name}`, { method: 'PUT' });
  const [from, bucket] = [new FolderStore(folder), await openStore(`s3://${name}`)];
  for (const { key } of await from.list('')) if (/^(lake|map)/.test(key)) await bucket.put(key, from.locate(key));
  const cloudConfig = join(folder, 'cloud.ini');
  const text = readFileSync(config, 'utf8')
    .replaceAll('./lake', `${name}/lake`)
    .replace('http://127.0.0.1:9200', openSearch.url);
  writeFileSync(cloudConfig, `${text.replace('= usage-stats\n', `= ${name}\n`)}\nMAP_FILES_PATH = ${name}\n`);

  const cloud = await Rehearsal.deploy(cloudConfig, emptyFolder('cdk.out'), { motoUrl: moto.url });
  cloud.around = async (state, perform, input) => {
    if (state.name !== 'Count') return perform();
    const destination = await openStore(/TO '(s3:.*)\/'/.exec(input.QueryString)[1]);
    return withLocalRuntime(local, { log: SILENT }, async (machine) => {
      const prepared = await prepareReadOnly(machine, request);
      const { keys } = await count(machine, prepared.run, await localQuery(machine, prepared.run, prepared));
      for (const [at, key] of (await Promise.all(keys)).entries()) {
        await destination.write(`${at}.gz`, gzipSync((await machine.scratch.read(key)).body));
      }
    });
  };
  return cloud;
}

/** What AWS would bill for, and what that comes to at the prices of us-east-1. */
async function usageOf(cloud, work) {
  const invocationsBefore = cloud.lambdas.map(({ invocations }) => invocations.length);
  const [callsBefore, logsBefore] = [cloud.policies.calls.length, cloud.logs.length];
  const { transitions, output } = await work();
  const calls = (...actions) =>
    cloud.policies.calls.slice(callsBefore).filter(({ action }) => actions.includes(action)).length;
  const invocations = cloud.lambdas.flatMap(({ invocations: all, resource }, at) =>
    all.slice(invocationsBefore[at]).map(({ ms, initMs }) => (((ms + initMs) / 1000) * resource.MemorySize) / 1024),
  );
  const items = [
    ['State transitions', transitions, 25e-6],
    ['Lambda requests', invocations.length, 0.2e-6],
    ['Lambda GB-seconds', Number(invocations.reduce((a, b) => a + b, 0).toFixed(1)), 13.3334e-6],
    ['S3 writes and listings', calls('s3:PutObject', 's3:ListBucket'), 5e-6],
    ['S3 reads', calls('s3:GetObject'), 0.4e-6],
    ['Athena MB', output.input ? Math.max(10, Math.ceil(output.input.bytesRead / 1e6)) : 0, 5e-6],
    ['Log kB', Math.ceil(cloud.logs.slice(logsBefore).join('').length / 1000), 0.5e-6],
  ];
  return [
    ...items.map(([name, amount]) => [name, amount]),
    ['Dollars', items.reduce((sum, [, amount, price]) => sum + amount * price, 0).toFixed(5)],
  ];
}

async function measureCost() {
  const half = Array.from({ length: 15 }, (_, at) => ({
    ...REPOSITORY,
    period: { ...JANUARY, day: at + 1 },
    events: 25_000,
  }));
  const cloud = await deploy('cost', await benchLake('half-month', half));
  const run = await usageOf(cloud, () => cloud.succeed('run', request));
  const sweep = await usageOf(cloud, () => cloud.succeed('backfill', { sites: 'all', lookBackDays: 10, sweep: true }));
  printTable(
    ['', 'A run over 15 days of 25,000 events', 'A sweep of 6 unchanged sites'],
    run.map((row, at) => [...row, sweep[at][1]]),
  );

  // An invocation that fails has still loaded its bundle.
  const rows = [];
  for (const lambda of cloud.lambdas) {
    for (let round = 0; round < 3; round++) {
      lambda.stop();
      await lambda.invoke(null).catch(() => {});
    }
    const kilobytes = statSync(packagePath('dist/lambdas', lambda.resource.name, 'index.mjs')).size / 1000;
    rows.push([
      lambda.resource.name,
      Math.round(kilobytes),
      Math.round(median(lambda.invocations.slice(-3).map(({ initMs }) => initMs))),
    ]);
  }
  printTable(['Lambda', 'Bundle, kB', 'Initialisation, ms'], rows);
  cloud.stop();
}

/** Every event is an item of its own, and the map file sends two in five of them onto another. */
async function measureScale() {
  const base = await benchLake(`events-${ITEMS}`, [{ ...REPOSITORY, period: JANUARY, events: ITEMS }]);
  const folder = emptyFolder('scale');
  const config = writeLocalConfig(folder);
  writeFileSync(
    join(folder, 'sources.csv'),
    `site_id,type,country_iso,identifier_prefix,identifier_map_type,identifier_map_filename\n${REPOSITORY.site},R,AR,,2,map.csv\n`,
  );
  const name = (number) => `oai:repositorio.example.edu:10915/${number}`;
  for (let start = 0; start < MAP_LINES; start += 100_000) {
    const lines = Array.from(
      { length: Math.min(100_000, MAP_LINES - start) },
      (_, at) => `${name(start + at)},${name(ITEMS - 1 - start - at)}\n`,
    );
    appendFileSync(join(folder, 'map.csv'), lines.join(''));
  }
  await withConnection(async (connection) => {
    const changes = {
      visits: '1 AS visit_total_actions',
      events: `'${name('')}' || idlink_va - ${Date.UTC(2025, 0)} AS custom_var_v1, 'item' AS action_url`,
    };
    for (const file of readdirSync(base.lake, { recursive: true }).filter((path) => path.endsWith('.parquet'))) {
      mkdirSync(join(folder, 'lake', file, '..'), { recursive: true });
      const rows = `SELECT * REPLACE (${changes[file.split('/')[0]]}) FROM read_parquet('${join(base.lake, file)}', hive_partitioning = false)`;
      await connection.run(`COPY (${rows}) TO '${join(folder, 'lake', file)}'`);
    }
  });

  const cloud = await deploy('scale', { folder, config });
  const { output, historyEvents, largestPayload } = await cloud.succeed('run', request);
  if (output.counts.identifiersChanged === 0) throw new Error('The map file changed no identifier.');
  console.log({ ...output.counts, mapLines: MAP_LINES, historyEvents, largestPayload });
  const rows = cloud.lambdas
    .filter(({ invocations }) => invocations.length > 0)
    .map(({ invocations, resource }) => [
      resource.name,
      invocations.length,
      `${mebibytes(Math.max(...invocations.map(({ peakBytes }) => peakBytes)))} of ${resource.MemorySize}`,
      `${(Math.max(...invocations.map(({ ms }) => ms)) / 1000).toFixed(1)} s of ${resource.Timeout}`,
    ]);
  printTable(['Lambda', 'Invocations', 'Peak memory', 'Longest time'], rows);
  cloud.stop();
}

try {
  // `npm run bench:cloud -- cost` or `-- scale` runs one part.
  if (process.argv[2] !== 'scale') await measureCost();
  if (process.argv[2] !== 'cost') await measureScale();
} finally {
  await Promise.all([moto.stop(), openSearch.stop()]);
}
