// A whole network's day and its report, each paired with its floor. README.md lists the rows and the settings.

import { deepStrictEqual } from 'node:assert';
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import pMap from 'p-map';
import { periodLabel } from '../../functions/config/period.ts';
import { loadSettings, type Settings } from '../../functions/config/settings.ts';
import { openArchive } from '../../functions/history/archive.ts';
import { partsOf } from '../../functions/history/versions.ts';
import { type DocumentLine, documentsIn } from '../../functions/identifiers/documents/index.ts';
import { liveName } from '../../functions/search/indices.ts';
import { withConnection } from '../../functions/support/sql/duckdb.ts';
import { sqlPath } from '../../functions/support/sql/quoting.ts';
import { formatCount } from '../../functions/support/wording.ts';
import { type BenchCluster, bulkBodies, withBenchCluster } from './cluster.ts';
import { bareQuery, JANUARY } from './lakes.ts';
import {
  benchFolder,
  cached,
  compareInTurn,
  emptyFolder,
  listIn,
  type Measurement,
  measure,
  ROUNDS,
  timed,
  usageStats,
} from './measure.ts';
import { NETWORK, NETWORK_SITES, networkConfig, networkLake, SPARE_DAYS } from './network-lake.ts';

const ROWS: Readonly<Record<string, (title: string) => Promise<void>>> = {
  day: oneMoreDay,
  report: (title) => withPublishedCopy((config) => report(title, '-c', config)),
  first: firstCount,
  folder: async (title) => report(title, await results()),
  archive: async (title) => report(title, '-c', join(await countedInto('no-cluster'), 'config.ini')),
  index: (title) =>
    withPublishedCopy((config) => {
      rmSync(loadSettings(config).workPath, { recursive: true });
      return report(title, '-c', config);
    }),
};

export default async function network(): Promise<void> {
  for (const name of listIn('ROWS', ['day', 'report', 'folder'])) {
    const row = ROWS[name];
    if (!row) throw new Error(`There is no row "${name}". There are: ${Object.keys(ROWS).join(', ')}.`);
    await row(`${NETWORK}: ${name}`);
  }
}

const backfill = (config: string, ...flags: string[]): Promise<Measurement> =>
  usageStats('backfill', '-c', config, ...flags);

/** A folder with the config of a finished backfill. With `out`, it wrote to that folder inside it. */
const countedInto = (name: string, out?: string): Promise<string> =>
  cached(`${NETWORK}/${name}`, async (folder) =>
    backfill(networkConfig(folder, await networkLake('lake')), ...(out ? ['--out', join(folder, out)] : [])),
  );

const results = async (): Promise<string> => join(await countedInto('folder', 'results'), 'results');

async function firstCount(title: string): Promise<void> {
  const lake = await networkLake('lake');
  const config = networkConfig(emptyFolder('out', 'network'), lake);
  await compareInTurn(title, {
    floor: () => bareQuery(lake),
    'usage-stats': () => backfill(config, '--out', emptyFolder('out', 'network', 'results')),
  });
}

async function report(title: string, ...source: string[]): Promise<void> {
  const floor = [process.execPath, join(import.meta.dirname, 'peers/report-floor.mjs'), await results()];
  const out = benchFolder('out', 'network');
  const contenders = {
    floor: () => measure([...floor, emptyFolder('out', 'network')]),
    'usage-stats': () => usageStats('report', ...source, '-s', 'all', '--out', out),
  };
  await compareInTurn(title, contenders, { warmsUp: true });
  console.log(`Both have the same items and views, from ${formatCount(await checkItems(out))} documents.`);
}

/** Checks that the report has the floor's items and views, and returns the number of documents. */
function checkItems(out: string): Promise<number> {
  return withConnection(async (connection) => {
    const figures = async (sql: string): Promise<number[]> =>
      (await connection.runAndReadAll(sql)).getRows().flat().map(Number);
    const used = 'count_if("views" + outlinks + downloads > 0), sum("views")';
    const floor = `read_csv(${sqlPath(join(out, 'sums.csv'))}, types = { name: 'VARCHAR' }, quote = '"', escape = '"')`;
    const [documents = 0, ...expected] = await figures(
      `SELECT sum(documents), ${used} FROM ${floor} WHERE kind = 'item'`,
    );
    deepStrictEqual(
      await figures(`SELECT ${used} FROM read_csv(${sqlPath(join(out, 'items.csv'))}, escape = '"')`),
      expected,
    );
    return documents;
  });
}

type Use = (config: string, cluster: BenchCluster) => Promise<void>;

function withCluster(folder: string, use: Use): Promise<void> {
  const settings = { 'path.data': join(folder, 'data'), 'cluster.max_shards_per_node': 10 * NETWORK_SITES.length };
  return withBenchCluster({ megabytes: 2048, settings }, (cluster) =>
    use(networkConfig(folder, benchFolder(NETWORK, 'lake'), cluster.url), cluster),
  );
}

/** The network is published once. Each row works on a copy of that cluster and its work store. */
async function withPublishedCopy(use: Use): Promise<void> {
  await networkLake('lake');
  const published = await cached(`${NETWORK}/published`, (folder) =>
    withCluster(folder, async (config, { send }) => {
      await backfill(config);
      await send('PUT', '_settings', '{"index.auto_expand_replicas":"0-1"}');
      await send('POST', '_flush');
    }),
  );
  const copy = emptyFolder(NETWORK, 'copy');
  cpSync(published, copy, { recursive: true, preserveTimestamps: true });
  return withCluster(copy, use);
}

function oneMoreDay(title: string): Promise<void> {
  if (ROUNDS >= SPARE_DAYS) throw new Error(`This row takes at most ${SPARE_DAYS - 1} rounds.`);
  return withPublishedCopy(async (config, { send, post, rest }) => {
    const settings = loadSettings(config);
    const { search } = settings;
    // The floor has indices of its own, since its writes would make the ledger distrust ours.
    const blockWrites = (isBlocked: boolean, names: string): Promise<void> =>
      send('PUT', `${names}/_settings`, JSON.stringify({ 'index.blocks.write': isBlocked }));
    await blockWrites(true, `${search.indexPrefix}-*`);
    await pMap(NETWORK_SITES, (site) => send('POST', `${liveName(search, site)}/_clone/floor-${site}`, '{}'), {
      concurrency: 8,
    });
    await send('GET', '_cluster/health?wait_for_no_initializing_shards=true&wait_for_events=languid&timeout=5m');
    await blockWrites(false, `${search.indexPrefix}-*,floor-*`);

    const published = (): Promise<DocumentLine[][]> =>
      pMap(NETWORK_SITES, (site) => publishedDocuments(settings, site), { concurrency: 2 });
    let before = await published();
    const ours = async (round: number): Promise<Measurement> => {
      await networkLake('lake', { extraDays: round + 1 });
      await rest();
      return backfill(config);
    };
    const floor = async (round: number): Promise<Measurement> => {
      const after = await published();
      const requests = after.flatMap((documents, at) => {
        const known = new Set(before[at]?.map(({ json }) => json));
        const changed = documents.filter(({ json }) => !known.has(json));
        return bulkBodies(changed, search).map((body) => ({ index: `floor-${NETWORK_SITES[at]}`, body }));
      });
      before = after;
      const lake = await networkLake('last-month', { extraDays: round + 1, onlyLastMonth: true });
      await rest();
      const postAll = (): Promise<unknown> =>
        pMap(requests, ({ index, body }) => post(index, [body], 1), { concurrency: search.concurrency });
      return timed(() => postAll().then(() => send('POST', 'floor-*/_refresh')), await bareQuery(lake));
    };
    await compareInTurn(title, { 'usage-stats': ours, floor }, { warmsUp: true, unit: 'floor' });
  });
}

/** The site's last month. */
export async function publishedDocuments(settings: Settings, site: number): Promise<DocumentLine[]> {
  const archive = await openArchive(settings);
  const record = await archive.readMonth(site, periodLabel(JANUARY));
  const chunks: DocumentLine[][] = [];
  for (const part of partsOf(record, record.live?.version)) {
    for await (const chunk of archive.readPart(site, record, part, 2 ** 22)) chunks.push(documentsIn(chunk));
  }
  return chunks.flat();
}
