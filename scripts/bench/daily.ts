// The job that runs every day: day 31 arrives, and its month is run again into OpenSearch.

import { strictEqual } from 'node:assert';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { loadSettings } from '../../functions/config/settings.ts';
import { writeLocalConfig } from '../../functions/demo/demo-network.ts';
import type { RunRecord } from '../../functions/run/record.ts';
import { siteIndexDefinition } from '../../functions/search/indices.ts';
import { FolderStore } from '../../functions/storage/folder-store.ts';
import { formatCount } from '../../functions/support/wording.ts';
import { type BenchCluster, bulkBodies, withBenchCluster } from './cluster.ts';
import { copiesOfDay } from './copies.ts';
import { DELAY_MS, type DistantS3, startDistantS3 } from './distant-s3.ts';
import { type BenchLake, bareQuery, documentsOf, editConfig, RUN_MONTH, runMonth } from './lakes.ts';
import {
  benchFolder,
  type Contenders,
  compareInTurn,
  emptyFolder,
  type Measurement,
  measure,
  timed,
} from './measure.ts';

/** The built command of another release, to compare with. */
const { BASELINE } = process.env;

export default async function daily(): Promise<void> {
  const s3 = await startDistantS3();
  await withBenchCluster({}, (cluster) => compare(cluster, s3)).finally(s3.stop);
}

async function compare({ url, send, post, rest }: BenchCluster, s3: DistantS3): Promise<void> {
  const today = await copiesOfDay(31, { wide: true });
  const yesterday = withoutLastDay(today);
  const [before, after] = [await documentsOf(yesterday), await documentsOf(today)];
  const known = new Set(before.map(({ json }) => json));
  const changed = after.filter(({ json }) => !known.has(json));
  await s3.put('today', new FolderStore(today.lake));
  await s3.put('yesterday', new FolderStore(yesterday.lake));

  const folder = emptyFolder('daily');
  const run = (lake: string, ...flags: string[]): Promise<Measurement> =>
    runMonth(writeLocalConfig(folder, url, lake), '--json', ...flags);
  const dailyRun = async (from: string, to: string): Promise<Measurement> => {
    await run(from, '--allow-shrink');
    await rest();
    s3.takeRequests();
    const outcome = await run(to);
    const { indexing, stepMs } = JSON.parse(outcome.stdout) as RunRecord;
    strictEqual(indexing?.written, changed.length, 'The run wrote other documents than the floor.');
    console.log(`${s3.takeRequests()} requests to S3.`, JSON.stringify(stepMs));
    return outcome;
  };
  const baseline = async ({ lake }: BenchLake, ...flags: string[]): Promise<Measurement> => {
    const config = writeLocalConfig(benchFolder('daily', 'baseline'), url, lake);
    editConfig(config, /^INDEX_PREFIX .*/m, 'INDEX_PREFIX = baseline');
    await rest();
    return measure([process.execPath, String(BASELINE), ...RUN_MONTH, '-c', config, ...flags]);
  };

  // The floor has an index of its own, since its writes would make the ledger distrust ours.
  const { search, rules } = loadSettings(writeLocalConfig(folder, url));
  await send('PUT', 'floor', JSON.stringify(siteIndexDefinition(search, rules)));
  await post('floor', bulkBodies(after, search), search.concurrency);
  const bodies = bulkBodies(changed, search);
  const refresh = (): Promise<void> => send('POST', 'floor/_refresh');

  const contenders: Contenders = {
    floor: async () => {
      await refresh().then(rest);
      return timed(() => post('floor', bodies, search.concurrency).then(refresh), await bareQuery(today.lake));
    },
    'From a local disk': () => dailyRun(yesterday.lake, today.lake),
    ...(BASELINE && { Baseline: () => baseline(yesterday, '--allow-shrink').then(() => baseline(today)) }),
    [`From S3 at ${DELAY_MS} ms`]: () => dailyRun('s3://yesterday', 's3://today'),
    'The same, when nothing has changed': () => run('s3://today'),
  };
  const title = `${formatCount(after.length)} documents, ${formatCount(changed.length)} changed`;
  await compareInTurn(title, contenders, { warmsUp: true });
}

function withoutLastDay({ lake }: BenchLake): BenchLake {
  const folder = emptyFolder('yesterday');
  cpSync(lake, join(folder, 'lake'), { recursive: true, filter: (path) => !path.endsWith('day=31') });
  return { folder, lake: join(folder, 'lake'), config: writeLocalConfig(folder) };
}
