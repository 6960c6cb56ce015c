// COUNTER's IR of a site with 200,000 items, all used in each of 12 months.

import { strictEqual } from 'node:assert';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { COUNTER_METRICS } from '../../functions/config/counter.ts';
import { writeLocalConfig } from '../../functions/demo/demo-network.ts';
import { DOCUMENTS_FILE, periodFolder, RECORD_FILE, RECORD_FORMAT } from '../../functions/run/record.ts';
import { range } from '../../functions/support/lists.ts';
import { formatCount } from '../../functions/support/wording.ts';
import { writeWhole } from '../../functions/support/write-whole.ts';
import { editConfig } from './lakes.ts';
import { benchFolder, cached, compareInTurn, usageStats } from './measure.ts';

const [SITE, ITEMS] = [48, 200_000];
const METRICS = ['views', 'outlinks', 'downloads', 'conversions', ...COUNTER_METRICS];
const COUNTRIES = ['ar', 'br', 'cl', 'co', 'ec', 'es', 'mx', 'pe', 'us'];

export const identifierOf = (item: number): string => `oai:repository48.example:10915/${item}`;
const countsOf = (count: number): object => Object.fromEntries(METRICS.map((metric) => [metric, count]));

/** The document has 1 or 2 countries, with a count of 1 for every metric. */
function documentOf(item: number, month: number): Record<string, unknown> {
  const entries = range(1 + (item % 2)).map((n) => ({
    country: COUNTRIES[(item + n) % COUNTRIES.length],
    ...countsOf(1),
  }));
  const date = new Date(Date.UTC(2025, month - 1)).toISOString().slice(0, 19);
  const key = { identifier: identifierOf(item), idsite: SITE, level: 'R', date, year: 2025, month, day: 1 };
  return { ...key, country: 'AR', ...countsOf(entries.length), stats_by_country: entries };
}

/** What a backfill into a folder leaves. Items come in a scattered order. */
export const resultsOf = (items: number, months: number): Promise<string> =>
  cached(`results-${items}-${months}`, async (results) => {
    for (const month of range(months).map((at) => at + 1)) {
      const period = { site: SITE, year: 2025, month };
      const path = join(results, periodFolder(period));
      const lines = range(items).map((at) => `${JSON.stringify(documentOf((at * 7919 + month) % items, month))}\n`);
      await writeWhole(join(path, DOCUMENTS_FILE), lines);
      const outcome = { status: 'succeeded', counts: { eventsRead: 1 }, totals: countsOf(1.5 * items) };
      const record = { formatVersion: RECORD_FORMAT, ...period, ...outcome, stepMs: {}, alerts: [], errors: [] };
      writeFileSync(join(path, RECORD_FILE), JSON.stringify(record));
    }
  });

export default async function reports(): Promise<void> {
  const folder = benchFolder('reports');
  const counter = '$&\nMETRICS = true\nPLATFORM_ID = bench\nITEMS_FILE = catalogue.csv';
  const config = editConfig(writeLocalConfig(folder), '[COUNTER]', counter);
  const titles = range(ITEMS).map((item) => `${identifierOf(item)},The title of item number ${item},article\n`);
  writeFileSync(join(folder, 'catalogue.csv'), `identifier,title,type\n${titles.join('')}`);

  const [results, out] = [await resultsOf(ITEMS, 12), join(folder, 'ir.json')];
  const flags = ['-c', config, '-s', SITE, '--period', 2025, '--results', results, '--out', out];
  await compareInTurn(`${formatCount(ITEMS)} items by 12 months`, { IR: () => usageStats('counter', 'IR', ...flags) });
  // One line for each item, and one above and below them.
  strictEqual(readFileSync(out, 'latin1').trimEnd().split('\n').length, ITEMS + 2);
}
