// The daily sweep of a network in which nothing has changed: 300 sites, each with five years of daily files.
// SITES and YEARS change that.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pMap from 'p-map';
import { filesByMonth } from '../../functions/backfill/plan.ts';
import type { BackfillSummary } from '../../functions/backfill/summary.ts';
import { parsePeriod, periodsBetween } from '../../functions/config/period.ts';
import { loadSettings, type Settings } from '../../functions/config/settings.ts';
import { writeLocalConfig } from '../../functions/demo/demo-network.ts';
import { mendSite } from '../../functions/history/mend-site.ts';
import { NO_CHOICE } from '../../functions/history/versions.ts';
import { TABLES } from '../../functions/lake/columns.ts';
import { listSite, openLake } from '../../functions/lake/listing.ts';
import { type ByTable, monthFolder } from '../../functions/lake/partitions.ts';
import { listedRows } from '../../functions/lake/rows.ts';
import { fingerprintsOf, readSiteRules } from '../../functions/run/fingerprint.ts';
import { clusterFor } from '../../functions/search/cluster.ts';
import { ensureIndex, liveName, siteIndexDefinition } from '../../functions/search/indices.ts';
import { MONTH_ENTRY_FORMAT, monthEntryId, siteEntryId, updateEntry } from '../../functions/search/ledger.ts';
import { readSourceTable } from '../../functions/sources/read-table.ts';
import { FolderStore } from '../../functions/storage/folder-store.ts';
import type { StoredObject } from '../../functions/storage/store.ts';
import { range } from '../../functions/support/lists.ts';
import { startFaultProxy } from '../../test/engines/servers/fault-proxy.ts';
import { type BenchCluster, bulkBodies, withBenchCluster } from './cluster.ts';
import { startDistantS3 } from './distant-s3.ts';
import { emptyFolder, mebibytes, printTable, usageStats } from './measure.ts';

const SITES = range(Number(process.env.SITES ?? 300)).map((at) => 1000 + at);
const DAYS = periodsBetween(
  { year: 2026 - Number(process.env.YEARS ?? 5), month: 1, day: 1 },
  { year: 2025, month: 12 },
);
const ITEMS_A_MONTH = 20;
const FIRST_SITE = /idsite(=|%3D)1000\b/g;

export default (): Promise<void> => withBenchCluster({}, sweep);

async function sweep(openSearch: BenchCluster): Promise<void> {
  // moto cannot hold a million objects, so every site's listing is the first site's under another name.
  const asFirstSite = (path: string): [string, (body: string) => string] | undefined => {
    const site = /idsite%3D(\d+)%2F/.exec(path)?.[1];
    return site
      ? [path.replace(`%3D${site}`, '%3D1000'), (body) => body.replace(FIRST_SITE, `idsite$1${site}`)]
      : undefined;
  };
  const s3 = await startDistantS3(asFirstSite);
  const counter = await startFaultProxy(openSearch.url, () => undefined);
  try {
    const lake = new FolderStore(emptyFolder('sweep-lake'));
    for (const table of TABLES) {
      for (const day of DAYS)
        await lake.write(`${table}/${monthFolder({ site: 1000, ...day })}day=${day.day}/0.parquet`, 'x');
      for (const site of SITES) await lake.write(`${table}/idsite=${site}/_SUCCESS`, 'x');
    }
    await s3.put('sweep', lake);
    const folder = emptyFolder('sweep');
    const config = writeLocalConfig(folder, counter.url, 's3://sweep');
    const rows = SITES.map((site) => `${site},R,AR,oai:r.example,0\n`);
    writeFileSync(
      join(folder, 'sources.csv'),
      `site_id,type,country_iso,identifier_prefix,identifier_map_type\n${rows.join('')}`,
    );

    const settings = loadSettings(config);
    const files = await listSite(await openLake(settings.lake), 1000);
    await pMap(SITES, (site) => publish(openSearch, settings, site, files), { concurrency: 2 });

    s3.takeRequests();
    counter.requests.length = 0;
    const { seconds, peakBytes, stdout } = await usageStats('backfill', '-c', config, '--look-back', 10, '--json');
    const { unchanged, planned } = JSON.parse(stdout) as BackfillSummary;
    const requests = [s3.takeRequests(), counter.requests.length];
    printTable(
      ['Sites', 'Unchanged months', 'Due', 'Seconds', 'Peak memory', 'Requests to S3', 'Requests to the cluster'],
      [[SITES.length, unchanged, planned, seconds.toFixed(1), mebibytes(peakBytes), ...requests]],
    );
  } finally {
    await Promise.all([s3.stop(), counter.stop()]);
  }
}

/** Leaves what 60 runs would, without the 18,000 runs that the whole network would need. */
async function publish(
  openSearch: BenchCluster,
  settings: Settings,
  site: number,
  first: ByTable<StoredObject>,
): Promise<void> {
  const { search, rules } = settings;
  const cluster = clusterFor(search);
  const index = await ensureIndex(cluster, liveName(search, site), siteIndexDefinition(search, rules));
  const rename = (file: StoredObject): StoredObject => ({
    ...file,
    key: file.key.replace(FIRST_SITE, `idsite=${site}`),
  });
  const months = filesByMonth({ events: first.events.map(rename), visits: first.visits.map(rename) });
  const bulk = (name: string, documents: { id: string; json: string }[]): Promise<void> =>
    openSearch.post(name, bulkBodies(documents, search), 1);
  await bulk(
    index.name,
    [...months.keys()].flatMap((month) =>
      range(ITEMS_A_MONTH).map((item) => ({
        id: `${month}-${item}`,
        json: JSON.stringify({ idsite: site, level: 'R', date: `${month}-01`, views: 1 }),
      })),
    ),
  );

  const siteRules = await readSiteRules(settings, await readSourceTable(settings.sources), site);
  const entries = [...months].map(([label, files]) => {
    const month = parsePeriod(label);
    const input = { ...fingerprintsOf(siteRules, files, month), rows: listedRows(files, month) };
    const parts = [{ ...input, level: 'R', documents: ITEMS_A_MONTH, totals: { views: ITEMS_A_MONTH } }];
    const entry = {
      ...NO_CHOICE,
      parts,
      uuid: index.uuid,
      stamp: null,
      writer: null,
      formatVersion: MONTH_ENTRY_FORMAT,
    };
    return { id: monthEntryId(index.name, month), json: JSON.stringify(entry) };
  });
  await updateEntry(cluster, siteEntryId(site), {});
  await bulk(`${search.indexPrefix}_ledger`, entries);
  await mendSite(settings, site);
}
