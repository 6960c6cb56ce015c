// The cost of the optional rules: the same run with each one off and on. Set SIZES to a list to choose the sizes.

import { join } from 'node:path';
import { formatCount } from '../../functions/support/wording.ts';
import { benchLake, editConfig, JANUARY, REPOSITORY, runMonth } from './lakes.ts';
import { compareInTurn, emptyFolder, listIn } from './measure.ts';

/** The line of the example config that turns each rule on. */
const SETTINGS = { off: '', crawlers: 'DROP', COUNTER: 'METRICS' } as const;

export default async function rules(): Promise<void> {
  for (const events of listIn('SIZES', [1_000_000, 10_000_000]).map(Number)) {
    // The first share is the real day's. With no crawler to drop, the rule saves no later work.
    for (const crawlerShare of listIn('CRAWLER_SHARES', [0.4, 0]).map(Number)) {
      const traffic = { ...REPOSITORY, period: JANUARY, events, crawlerShare };
      const { folder, config } = await benchLake(`crawlers-${events}-${crawlerShare}`, [traffic]);
      const runs = Object.entries(SETTINGS).map(([name, key]) => {
        const own = editConfig(config, `# ${key} = false`, `${key} = true`, join(folder, `${name}.ini`));
        return [name, () => runMonth(own, '--out', emptyFolder('out', 'rules'))];
      });
      await compareInTurn(`${formatCount(events)} events, ${crawlerShare * 100}% crawlers`, Object.fromEntries(runs));
    }
  }
}
