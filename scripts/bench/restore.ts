// The sweep puts a million archived documents into an empty cluster. The floor posts them as prepared bulk bodies.

import { strictEqual } from 'node:assert';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { periodLabel } from '../../functions/config/period.ts';
import { loadSettings } from '../../functions/config/settings.ts';
import { writeLocalConfig } from '../../functions/demo/demo-network.ts';
import { siteIndexDefinition } from '../../functions/search/indices.ts';
import { formatCount } from '../../functions/support/wording.ts';
import { bulkBodies, withBenchCluster } from './cluster.ts';
import { copiesOfDay } from './copies.ts';
import { JANUARY, REPOSITORY, runMonth, withNoCluster } from './lakes.ts';
import { compareInTurn, emptyFolder, type Measurement, timed, usageStats } from './measure.ts';
import { publishedDocuments } from './network.ts';

/** They give a little over a million documents. */
const COPIES = Number(process.env.COPIES ?? 256);

export default async function restore(): Promise<void> {
  const { lake } = await copiesOfDay(COPIES);
  const archived = emptyFolder('restore', 'archived');
  const config = withNoCluster(writeLocalConfig(archived, '', lake));
  await runMonth(config);
  const settings = loadSettings(config);
  const { search, rules } = settings;
  const documents = await publishedDocuments(settings, REPOSITORY.site);
  const [count, bodies] = [documents.length, bulkBodies(documents.splice(0), search)];

  await withBenchCluster({ megabytes: 2048 }, async ({ url, send, post }) => {
    const postAll = (some: readonly Buffer[]): Promise<Measurement> =>
      timed(async () => {
        await send('PUT', 'floor', JSON.stringify(siteIndexDefinition(search, rules)));
        await post('floor', some, search.concurrency);
        await send('POST', 'floor/_refresh');
      }).finally(() => send('DELETE', 'floor'));
    // Warms up the server's compiler.
    await postAll(bodies.slice(0, 4));
    await compareInTurn(`${formatCount(count)} documents`, {
      floor: () => postAll(bodies),
      Restoring: async () => {
        const folder = emptyFolder('restore', 'round');
        cpSync(join(archived, 'work'), join(folder, 'work'), { recursive: true });
        const flags = ['-c', writeLocalConfig(folder, url, lake), '--period', periodLabel(JANUARY), '--json'];
        const run = await usageStats('backfill', ...flags);
        strictEqual(JSON.parse(run.stdout).planned, 0, 'The month was counted again, and not restored.');
        const index = `usage-stats-${REPOSITORY.site}`;
        strictEqual(((await (await fetch(`${url}/${index}/_count`)).json()) as { count: number }).count, count);
        await send('DELETE', `${index},usage-stats_ledger`);
        return run;
      },
    });
  });
}
