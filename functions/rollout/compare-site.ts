import type { Settings } from '../config/settings.ts';
import type { Context } from '../run/run.ts';
import { clusterFor } from '../search/cluster.ts';
import { type Layout, readLayout, type SiteIndex } from '../search/generations/layout.ts';
import type { Stamp } from '../search/holdings.ts';
import { liveName } from '../search/indices.ts';
import { siteEntryId, updateEntry } from '../search/ledger.ts';
import { WORK_FOLDERS, writeJson } from '../storage/store.ts';
import { withMappingDifferences } from './compare-mappings.ts';
import { type CompareOptions, compare } from './comparison/compare.ts';
import { comparedCount, differing } from './comparison/findings.ts';
import type { ComparisonReport } from './comparison/report.ts';
import { IndexSource } from './comparison/sources.ts';
import type { ComparisonEntry } from './entries.ts';
import { NoShadowError } from './errors.ts';

export interface CompareSiteOptions extends CompareOptions {
  /** Does not record the result as the site's last comparison. */
  readonly dryRun?: boolean | undefined;
}

/** Compares the site's shadow with its live index, and records the result. A difference is not an error. */
export async function compareSite(
  settings: Settings,
  site: number,
  options: CompareSiteOptions = {},
): Promise<ComparisonReport> {
  return (await compareLayout(settings, await readLayout(clusterFor(settings.search), site), options)).report;
}

export function shadowOf({ site, marked }: Layout): SiteIndex {
  if (marked.shadow) return marked.shadow;
  throw new NoShadowError(`Site ${site} has no shadow. Make one with "usage-stats shadow create -s ${site}".`);
}

export async function compareLayout(
  settings: Settings,
  layout: Layout,
  options: CompareSiteOptions,
): Promise<{ report: ComparisonReport; liveStamp: Stamp | undefined }> {
  const { search, rules } = settings;
  const cluster = clusterFor(search);
  const { site } = layout;
  const candidate = new IndexSource(cluster, shadowOf(layout).name);
  const live = layout.live && new IndexSource(cluster, layout.live.name);
  const baseline = live ?? { name: liveName(search, site), read: () => [] };
  const ofDocuments = { ...(await compare({ baseline, candidate }, rules, options)), site };
  const report = layout.live
    ? withMappingDifferences(ofDocuments, settings, { baseline: layout.live, candidate: shadowOf(layout) })
    : ofDocuments;

  // Two empty sides prove nothing. The likely cause is a mistyped period.
  if (!options.dryRun && comparedCount(report.documents) > 0) {
    const { comparedAt, period = null, passed, differingShare, documents } = report;
    const lastComparison = { comparedAt, period, shadow: candidate.name, passed, differingShare, documents };
    await updateEntry<{ lastComparison: ComparisonEntry }>(cluster, siteEntryId(site), { lastComparison });
  }
  return { report, liveStamp: live?.stamp };
}

/** Stores the report, and returns a message with its result and its location. */
export async function storeComparison({ work }: Context, report: ComparisonReport): Promise<string> {
  const name = `${report.comparedAt.slice(0, 'YYYY-MM-DD'.length)}-of-${report.period ?? 'all'}.json`;
  const key = `${WORK_FOLDERS.comparisons}/${report.site}/${name}`;
  await writeJson(work, key, report);
  const causes = report.causes.map(({ cause }) => cause).join(', ');
  const fields = report.mappingDifferences?.map(({ field }) => field).join(', ');
  const mappings = fields ? `, and the mapping of ${fields} differs` : '';
  return `${differing(report.documents)} documents differ${causes && ` (${causes})`}${mappings}. The report is ${work.locate(key)}`;
}
