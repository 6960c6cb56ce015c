// The compare command over 500,000 documents a side, of which one has an altered nested count.

import { deepStrictEqual } from 'node:assert';
import { appendFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import xxhash from 'xxhash-wasm';
import { loadSettings, type Settings } from '../../functions/config/settings.ts';
import { writeLocalConfig } from '../../functions/demo/demo-network.ts';
import { idText } from '../../functions/rollout/comparison/causes.ts';
import type { ComparisonReport } from '../../functions/rollout/comparison/report.ts';
import { clusterFor } from '../../functions/search/cluster.ts';
import { ensureIndex, refresh, siteIndexDefinition } from '../../functions/search/indices.ts';
import { writeDocuments } from '../../functions/search/write-documents.ts';
import { range } from '../../functions/support/lists.ts';
import { formatCount } from '../../functions/support/wording.ts';
import { withBenchCluster } from './cluster.ts';
import { benchFolder, compareInTurn, type Measurement, measure, USAGE_STATS } from './measure.ts';
import { identifierOf } from './reports.ts';

const DOCUMENTS = 500_000;
const BATCH = 10_000;
const ALTERED = 345_678;
const COUNTRIES = ['ar', 'br', 'cl', 'co', 'ec', 'es', 'mx', 'pe', 'us'];
const OTHER_COUNTS = { outlinks: 0, downloads: 0, conversions: 0 };
const PERIOD = { date: '2025-01-01T00:00:00', year: 2025, month: 1, day: 1 };
const SIDES = ['baseline', 'candidate'] as const;

type Side = (typeof SIDES)[number];

const { h64ToString } = await xxhash();

export default async function benchCompare(): Promise<void> {
  const folder = benchFolder('compare');
  const file = (side: Side): string => join(folder, `${side}.ndjson`);
  await withBenchCluster({}, async ({ url }) => {
    const config = writeLocalConfig(folder, url);
    for (const side of SIDES) await fill(loadSettings(config), side, file(side));
    await compareInTurn(`${formatCount(DOCUMENTS)} documents a side`, {
      'Two files': () => timeComparison(config, file('baseline'), file('candidate')),
      'Two indices': () => timeComparison(config, 'baseline', 'candidate'),
    });
  });
  rmSync(folder, { recursive: true });
}

async function timeComparison(config: string, baseline: string, candidate: string): Promise<Measurement> {
  const args = ['compare', '-c', config, '--baseline', baseline, '--candidate', candidate, '--json'];
  const run = await measure([...USAGE_STATS, ...args], 1);
  const { documents, examples } = JSON.parse(run.stdout) as ComparisonReport;
  deepStrictEqual(
    [documents.same, examples.map(({ identifier }) => identifier)],
    [DOCUMENTS - 1, [identifierOf(ALTERED)]],
  );
  return run;
}

async function fill({ search, rules }: Settings, side: Side, file: string): Promise<void> {
  const cluster = clusterFor(search);
  // A new index loses every alias that does not start like ours.
  const alias = `${search.indexPrefix}_${side}`;
  await ensureIndex(cluster, side, { ...siteIndexDefinition(search, rules), aliases: { [alias]: {} } });
  writeFileSync(file, '');
  for (let start = 0; start < DOCUMENTS; start += BATCH) {
    const lines = range(BATCH).map((at) => documentLine(start + at, side));
    appendFileSync(file, `${lines.join('\n')}\n`);
    await writeDocuments(cluster, alias, Buffer.from(`${lines.join('\n')}\n`), undefined, {});
  }
  await refresh(cluster, side);
}

/** The sides order their fields differently, as two jobs do, so that every pair is compared field by field. */
function documentLine(item: number, side: Side): string {
  const counts = (country: string | undefined, views: number): object => ({ country, views, ...OTHER_COUNTS });
  const views = side === 'candidate' && item === ALTERED ? 2 : 1;
  const entries = range(1 + (item % 3)).map((at) => counts(COUNTRIES[(item + at) % COUNTRIES.length], at ? 1 : views));
  const key = { identifier: identifierOf(item), idsite: 1, level: 'R', ...PERIOD };
  const usage = { ...counts('AR', entries.length), stats_by_country: entries };
  return JSON.stringify({
    id: h64ToString(idText(key)),
    ...(side === 'baseline' ? { ...usage, ...key } : { ...key, ...usage }),
  });
}
