// The cost of the optional rules: the same run with each one off and on. Set SIZES to a list to choose the sizes.

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { median } from '../../functions/support/lists.ts';
import { formatCount } from '../../functions/support/wording.ts';
import { benchLake, emptyFolder, JANUARY, REPOSITORY, runCommand } from './lakes.ts';
import { type Measurement, measure, mebibytes, printTable, ROUNDS } from './measure.ts';

/** The line of the example config that turns each rule on. */
const SETTINGS = { off: '', crawlers: 'DROP', COUNTER: 'METRICS' } as const;

/** As on the real day. With no crawler to drop, the rule saves no later work. */
const CRAWLER_SHARES = process.env.CRAWLER_SHARES?.split(',').map(Number) ?? [0.4, 0];

export default async function rules(): Promise<void> {
  for (const events of process.env.SIZES?.split(',').map(Number) ?? [1_000_000, 10_000_000]) {
    for (const crawlerShare of CRAWLER_SHARES) await compareRules(events, crawlerShare);
  }
}

async function compareRules(events: number, crawlerShare: number): Promise<void> {
  const traffic = { ...REPOSITORY, period: JANUARY, events, crawlerShare };
  const lake = await benchLake(`crawlers-${events}-${crawlerShare}`, [traffic]);
  const entries = Object.entries(SETTINGS).map(([name, key]) => {
    const config = join(lake.folder, `${name}.ini`);
    writeFileSync(config, readFileSync(lake.config, 'utf8').replace(`# ${key} = false`, `${key} = true`));
    return { name, config, runs: [] as Measurement[] };
  });
  for (let round = 0; round < ROUNDS; round++) {
    for (const { config, runs } of entries) {
      runs.push(await measure(runCommand({ config }, '--out', emptyFolder('out', 'rules'))));
    }
  }
  const seconds = entries.map(({ runs }) => median(runs.map((run) => run.seconds)));
  printTable(
    [`${formatCount(events)} events, ${crawlerShare * 100}% crawler visits`, 'Seconds', '× off', 'Peak memory'],
    entries.map(({ name, runs }, at) => [
      name,
      (seconds[at] ?? 0).toFixed(2),
      ((seconds[at] ?? 0) / (seconds[0] ?? 1)).toFixed(2),
      mebibytes(median(runs.map(({ peakBytes }) => peakBytes))),
    ]),
  );
}
