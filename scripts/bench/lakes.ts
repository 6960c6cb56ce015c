import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeLocalConfig } from '../../functions/demo/demo-network.ts';
import { type SampleTraffic, writeSampleLake } from '../../functions/demo/sample-lake.ts';
import { type DocumentLine, documentsIn } from '../../functions/identifiers/documents/index.ts';
import { DOCUMENTS_FILE } from '../../functions/run/record.ts';
import { cached, emptyFolder, type Measurement, measure, usageStats } from './measure.ts';

export interface BenchLake {
  readonly folder: string;
  readonly lake: string;
  readonly config: string;
}

export const REPOSITORY = { site: 48, type: 'R', exportedBy: 'day' } as const;
export const JANUARY = { year: 2025, month: 1 } as const;

/** The lake is generated once. */
export async function cachedLake(name: string, generate: (lake: string) => Promise<unknown>): Promise<BenchLake> {
  const folder = await cached(name, (path) => generate(join(path, 'lake')));
  return { folder, lake: join(folder, 'lake'), config: writeLocalConfig(folder) };
}

export const benchLake = (name: string, traffic: readonly SampleTraffic[]): Promise<BenchLake> =>
  cachedLake(name, (lake) => writeSampleLake(lake, traffic));

export function editConfig(config: string, from: string | RegExp, to: string, saveAs = config): string {
  writeFileSync(saveAs, readFileSync(config, 'utf8').replace(from, to));
  return saveAs;
}

export const withNoCluster = (config: string): string => editConfig(config, /^(ELASTIC_URL|INDEX_PREFIX) .*/gm, '');

/** One month of a repository. With fewer than 100,000 events, the lake holds one day. */
export const monthOfEvents = (events: number): Promise<BenchLake> =>
  benchLake(`events-${events}`, [
    { ...REPOSITORY, events, period: events < 100_000 ? { ...JANUARY, day: 1 } : JANUARY },
  ]);

/** In the spelling that earlier releases know too. */
export const RUN_MONTH = ['run', '-s', REPOSITORY.site, '-y', JANUARY.year, '-m', JANUARY.month];

export const runMonth = (config: string, ...flags: string[]): Promise<Measurement> =>
  usageStats(...RUN_MONTH, '-c', config, ...flags);

export const bareQuery = (lake: string): Promise<Measurement> =>
  measure([process.execPath, join(import.meta.dirname, 'peers/floor.mjs'), lake, emptyFolder('out', 'floor')]);

export async function documentsOf({ config }: BenchLake): Promise<DocumentLine[]> {
  const out = emptyFolder('out', 'documents');
  await runMonth(config, '--out', out);
  return documentsIn(readFileSync(join(out, DOCUMENTS_FILE)));
}
