import type { Settings } from '../config/settings.ts';
import { clusterFor } from '../search/cluster.ts';
import { type CompareOptions, compare } from './comparison/compare.ts';
import { comparedCount } from './comparison/findings.ts';
import { IndexSource } from './comparison/index-source.ts';
import type { ComparisonReport } from './comparison/report.ts';
import { liveName } from '../search/indices.ts';
import { updateSiteEntry } from '../search/site-entry.ts';
import type { Stamp } from '../search/contents.ts';
import { NoShadowError } from './errors.ts';
import { type Layout, readLayout, type SiteIndex } from '../search/generations/layout.ts';

export interface CompareSiteOptions extends CompareOptions {
  /** Leaves the site's last comparison as it was. */
  readonly dryRun?: boolean | undefined;
}

/** Compares the site's shadow with its live index, and records the verdict. A difference is no error. */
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
  { search, rules }: Settings,
  layout: Layout,
  options: CompareSiteOptions,
): Promise<{ report: ComparisonReport; liveStamp: Stamp | undefined }> {
  const cluster = clusterFor(search);
  const { site } = layout;
  const candidate = new IndexSource(cluster, shadowOf(layout).name);
  const live = layout.live && new IndexSource(cluster, layout.live.name);
  const baseline = live ?? { name: liveName(search, site), read: () => [] };
  const report = { ...(await compare({ baseline, candidate }, rules, options)), site };

  // Two empty sides show no parity, and most likely a mistyped period.
  if (!options.dryRun && comparedCount(report.documents) > 0) {
    const { comparedAt, period = null, passed, differingShare, documents } = report;
    const lastComparison = { comparedAt, period, shadow: candidate.name, passed, differingShare, documents };
    await updateSiteEntry(cluster, site, { lastComparison });
  }
  return { report, liveStamp: live?.stamp };
}
