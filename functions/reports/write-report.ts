import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { logAlerts } from '../alerts/catalogue.ts';
import { type Period, YEARS } from '../config/period.ts';
import { isListed, namedSites, type Sites } from '../config/sites.ts';
import type { Known } from '../items/known-share.ts';
import { COMPARISON_FILE } from '../rollout/comparison/report.ts';
import { RECORD_FILE } from '../run/record.ts';
import { InputError } from '../support/errors.ts';
import { type Log, SILENT, trackProgress } from '../support/log.ts';
import { writeWhole } from '../support/write-whole.ts';
import { comparisonPage } from './comparison-page.ts';
import { type LanguageCode, languageOf } from './language/language.ts';
import { renderPage } from './page/page.ts';
import { checkCsvFiles, writeCsvFiles } from './summary/csv-files.ts';
import { withSummary } from './summary/summary.ts';
import { FolderReader } from './usage/folder-reader.ts';
import { entriesOf, type SiteRuns } from './usage/stored-runs.ts';
import { usageModel } from './usage-page/model.ts';
import { folderInput, indexInput, type UsageInput, usagePage } from './usage-page/usage-page.ts';

export interface ReportOptions {
  readonly configFile?: string | undefined;
  readonly site?: Sites | undefined;
  readonly from?: Period | undefined;
  readonly to?: Period | undefined;
  readonly out?: string | undefined;
  readonly lang?: LanguageCode | undefined;
  readonly csvSeparator?: string | undefined;
  readonly log?: Log;
}

export interface WrittenReport {
  readonly page: string;
  readonly csv?: readonly string[];
  /** For each site, the share of its usage that belongs to known items. */
  readonly knownItems?: readonly Known[];
  readonly isEmpty?: boolean;
}

const REPORT_FILE = 'report.html';
const REMEDY = 'Name the folder that --out of run, backfill or compare wrote.';

export async function reportFromIndex(configFile: string, out: string, options: ReportOptions): Promise<WrittenReport> {
  return writeUsageReport(await indexInput(configFile, options.log ?? SILENT), resolve(out), options);
}

/** Writes the page for the output of a run, a backfill or a comparison. By default it goes beside that output. */
export async function reportFromFolder(folder: string, options: ReportOptions = {}): Promise<WrittenReport> {
  const path = resolve(folder);
  if (!existsSync(path)) throw new InputError(`${path} does not exist. ${REMEDY}`);
  if (basename(path) === RECORD_FILE) return reportFromFolder(dirname(path), options);
  const isFile = statSync(path).isFile();
  const out = resolve(options.out ?? (isFile ? dirname(path) : path));
  const reader = new FolderReader(path);
  if (!reader.isEmpty) {
    return writeUsageReport(await folderInput(path, reader, options.configFile, options.log ?? SILENT), out, options);
  }

  const t = languageOf(options.lang ?? 'en');
  // A comparison file gets its own page name, so it does not replace the report of runs in the same folder.
  const page = join(out, isFile ? `${basename(path, '.json')}.html` : REPORT_FILE);
  await writeWhole(page, [renderPage(t, comparisonPage(t, isFile ? [path] : comparisonsIn(path)))]);
  return { page };
}

/** The comparison of one site is in the folder itself. With several sites, each has a sub-folder. */
function comparisonsIn(folder: string): string[] {
  for (const folders of [[folder], entriesOf(folder)]) {
    const paths = folders.map((one) => join(one, COMPARISON_FILE)).filter(existsSync);
    if (paths.length > 0) return paths;
  }
  throw new InputError(`${folder} holds no ${RECORD_FILE} and no ${COMPARISON_FILE}. ${REMEDY}`);
}

async function writeUsageReport(input: UsageInput, out: string, options: ReportOptions): Promise<WrittenReport> {
  const { from, to, log = SILENT } = options;
  if (statSync(out, { throwIfNoEntry: false })?.isFile())
    throw new InputError(`${out} is a file. Name a folder with --out.`);
  checkCsvFiles(out);
  const t = languageOf(options.lang ?? 'en');
  const range = { from: from ?? { year: YEARS.first, month: 1 }, to: to ?? { year: YEARS.last, month: 12 } };
  const sites = await storedSites(input, options.site ?? 'all', log);
  const runs = new Map<number, SiteRuns>();
  for (const site of sites) runs.set(site, await input.runs(site, range));

  const onSiteRead = trackProgress(log, 'Reading the usage', sites);
  return withSummary(sites, { ...input, range, onSiteRead }, async (summary) => {
    for (const warning of summary.warnings) log.warn(warning, {});
    const knownItems = summary.sites.map(({ known }) => known);
    logAlerts(
      log,
      knownItems.flatMap(({ alerts }) => alerts),
    );
    log.progress('Writing the report…');
    const model = usageModel(summary, { from, to, runs, thresholds: input.thresholds, now: new Date() });
    const csv = await writeCsvFiles(out, summary, {
      separator: options.csvSeparator ?? t.csvSeparator,
      countryName: t.countryName,
    });
    const page = join(out, REPORT_FILE);
    await writeWhole(page, [renderPage(t, usagePage(t, model))]);
    return { page, csv, knownItems, isEmpty: summary.sites.every(({ periods }) => periods.length === 0) };
  });
}

async function storedSites({ reader, place }: UsageInput, wanted: Sites, log: Log): Promise<number[]> {
  const stored = await reader.sites();
  const sites = stored.filter((site) => isListed(site, wanted));
  const missing =
    sites.length === 0 && wanted !== 'all' ? wanted : namedSites(wanted).filter((site) => !stored.includes(site));
  const what = `${place} has nothing for ${missing.length > 0 ? `site ${missing.slice(0, 20).join(', ')}` : 'any site'}.`;
  if (sites.length === 0) throw new InputError(`${what} Check -s, and for an index [OUTPUT] INDEX_PREFIX.`);
  if (missing.length > 0) log.warn(what, {});
  return sites;
}
