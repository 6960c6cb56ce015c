import pMap from 'p-map';
import { periodLabel } from '../../config/period.ts';
import type { Rules } from '../../config/rules.ts';
import type { Settings } from '../../config/settings.ts';
import { tablesAthenaRefuses } from '../../counting/athena.ts';
import { openArchive } from '../../history/archive.ts';
import { unsettledMonths } from '../../history/mend-site.ts';
import { seeMonths, viewSite } from '../../history/site.ts';
import { partsOf } from '../../history/versions.ts';
import { findMapper } from '../../identifiers/find-mapper.ts';
import type { LakeFile } from '../../lake/footers.ts';
import { listMonths, listSite, openLake, strayAlerts } from '../../lake/listing.ts';
import type { ByTable, Partition } from '../../lake/partitions.ts';
import { runLocally } from '../../run/local/run-locally.ts';
import { withLocalRuntime } from '../../run/local/runtime.ts';
import { inspectPeriod } from '../../run/steps/prepare.ts';
import { readSourceTable } from '../../sources/read-table.ts';
import { existingSites, pickSource, type Source, type SourceRow, sitesOf } from '../../sources/source.ts';
import { openStore } from '../../storage/open-store.ts';
import { WORK_FOLDERS } from '../../storage/store.ts';
import { ConfigError, LakeError, messageOf } from '../../support/errors.ts';
import { unique } from '../../support/lists.ts';
import { SILENT } from '../../support/log.ts';
import { countOf, formatBytes } from '../../support/wording.ts';
import { examineCluster } from './cluster-checks.ts';
import { crawlerFinding, exemptionFindings } from './crawlers.ts';
import type { Examination } from './examination.ts';

/** A month of real files for the checks to use. */
export interface Sample {
  readonly rules: Rules;
  readonly source: Source;
  readonly partition: Partition;
  readonly files: ByTable<LakeFile>;
}

/** Checks the given site or, without one, the first site that has data. */
export async function examine(
  exam: Examination,
  settings: Settings,
  site: number | undefined,
): Promise<Sample | undefined> {
  const rows = await exam.check('sources', settings, async ({ sources }) => {
    const found = await readSourceTable(sources);
    const all = existingSites(found, 'all');
    if (site !== undefined) pickSource(found, site);
    return [found, countOf(all.length, 'site')];
  });
  const sites = rows && (site === undefined ? sitesOf(rows) : [site]);
  const warnings = await exam.check('identifier mapping', rows, (found) => checkMappings(settings, found, sites ?? []));
  for (const warning of unique(warnings ?? [])) exam.warn('map file', warning);
  const partition = await exam.check('lake', sites, (candidates) => findLatestMonth(settings, candidates));
  // The check above has already reported a lake that cannot be listed.
  await exam.warnOf('stray files', () => strayWarnings(settings, sites ?? []).catch(() => []));
  const alerts: string[] = [];
  const sample = await exam.check('file types', partition, async (month) => {
    alerts.push(...(await tryRun(settings, month)));
    return checkFiles(settings, pickSource(rows ?? [], month.site), month);
  });
  for (const alert of alerts) exam.warn('dry run', alert);
  if (sample) exam.findings.push(crawlerFinding(sample), ...(await exemptionFindings(settings, sample)));
  await examineCluster(exam, settings, { only: site, sampled: partition?.site, rows: rows ?? [] });
  await exam.check('work store', settings, async ({ workPath }) => {
    const work = await openStore(workPath);
    const key = `${WORK_FOLDERS.scratch}/doctor`;
    await work.write(key, 'A test of write access.').catch((error: unknown) => {
      throw new ConfigError(`${messageOf(error)} Set [RUNS] WORK_PATH to a folder or bucket that you can write to.`);
    });
    await work.remove([key]);
    return [true, `${workPath} can be written to`];
  });
  await examineArchive(exam, settings, site);
  return sample;
}

/** Returns the warnings about map files. */
async function checkMappings(
  { mapFilesPath }: Settings,
  rows: readonly SourceRow[],
  sites: readonly number[],
): Promise<[string[], string]> {
  const faults: string[] = [];
  const warnings: string[] = [];
  for (const site of sites) {
    try {
      const mapping = await (await findMapper(pickSource(rows, site), mapFilesPath)).load();
      warnings.push(...(mapping.warnings ?? []));
    } catch (error) {
      faults.push(messageOf(error));
    }
  }
  if (faults.length > 0) throw new ConfigError(faults.join('\n'));
  return [warnings, `the rows, patterns and map files of ${countOf(sites.length, 'site')} can be used`];
}

async function findLatestMonth(settings: Settings, sites: readonly number[]): Promise<[Partition, string]> {
  const lake = await openLake(settings.lake);
  for (const site of sites) {
    const months = await listMonths(lake, site);
    const latest = months.at(-1);
    if (latest) {
      return [latest, `site ${site} has ${countOf(months.length, 'month')}, the latest ${periodLabel(latest)}`];
    }
  }
  throw new LakeError(
    `There are no events in ${settings.lake.events}/idsite=${sites.length === 1 ? sites[0] : '*'}/year=*/month=*/. Check EVENTS_PATH.`,
  );
}

async function checkFiles(settings: Settings, source: Source, partition: Partition): Promise<[Sample, string]> {
  const { files } = await inspectPeriod(settings, source, partition);
  const sample = { rules: settings.rules, source, partition, files };
  const refused = tablesAthenaRefuses(files, sample);
  const drift =
    refused.length > 0
      ? `; the column types of its ${refused.join(' and ')} vary, so cloud runs will conform them first`
      : '';
  return [sample, `${files.events.length + files.visits.length} files of that month can be read${drift}`];
}

const SITES_AT_ONCE = 4;

/** A warning for each site that has Parquet files in no period. */
async function strayWarnings(settings: Settings, sites: readonly number[]): Promise<string[]> {
  const lake = await openLake(settings.lake);
  const alertsOf = async (site: number): Promise<{ message: string }[]> =>
    strayAlerts((await listSite(lake, site)).strays);
  return (await pMap(sites, alertsOf, { concurrency: SITES_AT_ONCE })).flat().map(({ message }) => message);
}

/** Makes a dry run, which reads every page. It throws the run's error about a file, and returns what else it reports. */
async function tryRun(settings: Settings, partition: Partition): Promise<string[]> {
  const { record, error } = await withLocalRuntime(settings, { log: SILENT }, (runtime) =>
    runLocally(runtime, { ...partition, dryRun: true }),
  );
  if (error instanceof LakeError) throw error;
  const alerts = record.alerts.filter(({ check }) => check !== 'stray-files').map(({ message }) => message);
  return error ? [...alerts, `A run of that month fails: ${messageOf(error)}`] : alerts;
}

/** Says where the archive is, so that it gets backed up, and which sites the next sweep must mend. */
async function examineArchive(exam: Examination, settings: Settings, only: number | undefined): Promise<void> {
  const archive = await exam.check('archive', settings, async () => {
    const opened = await openArchive(settings);
    const { months, bytes } = await opened.size();
    const size =
      months > 0
        ? `holds ${countOf(months, 'month')} in ${formatBytes(bytes)}`
        : 'is empty until the first run or sweep';
    return [opened, `${opened.location} ${size}. It cannot be counted again, so back it up`];
  });
  const hasClusterFault = exam.findings.some(({ check, status }) => check === 'OpenSearch' && status === 'failed');
  if (!archive || hasClusterFault) return;

  const warningOf = async (site: number): Promise<string[]> => {
    const [view, archived] = [await viewSite(settings, site), await archive.readSite(site, { check: true })];
    const months = await seeMonths(view.live, archived);
    const published = unsettledMonths(view.live, months, archived).filter((month) => {
      const record = archived.records.get(month);
      return view.live.isOurs && record && partsOf(record, record.live?.version).length > 0;
    });
    const faults = [
      ...(view.hasLostMarkers ? ['the cluster has lost its cutover or rollback'] : []),
      ...(published.length > 0 ? [`${countOf(published.length, 'published month')} cannot be verified`] : []),
    ];
    return faults.length > 0
      ? [`Site ${site}: ${faults.join(', and ')}. "usage-stats backfill -s ${site}" mends that from the archive.`]
      : [];
  };
  await exam.warnOf('history', async () => {
    const sites = (await archive.sites()).filter((site) => site === (only ?? site));
    return (await pMap(sites, warningOf, { concurrency: 4 })).flat();
  });
}
