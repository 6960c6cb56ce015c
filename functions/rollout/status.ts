import type { Target } from '../config/search-settings.ts';
import type { Settings } from '../config/settings.ts';
import type { Archive } from '../history/archive.ts';
import { viewSite } from '../history/site.ts';
import { partsOf } from '../history/versions.ts';
import { sumContents } from '../identifiers/scope.ts';
import { type LastRun, readEntry, siteEntryId } from '../search/ledger.ts';
import { sortedBy } from '../support/lists.ts';
import { type ComparisonEntry, type CutoverEntry, readCutover } from './entries.ts';
import { retiredOf } from './prune.ts';

export interface SiteStatus {
  readonly site: number;
  readonly mode: Target;
  /** The months and bytes are the site's own. */
  readonly archive: { readonly location: string; readonly months: number; readonly bytes: number };
  readonly live: string | null;
  readonly shadow: string | null;
  readonly previous: string | null;
  /** A shadow whose seeding is in progress, or was interrupted. */
  readonly seeding: string | null;
  /** An index with a write block from a cutover that is in progress, or was interrupted. */
  readonly frozen: string | null;
  readonly retired: readonly string[];
  readonly lastRun: LastRun | null;
  readonly lastComparison: ComparisonEntry | null;
  /** The cutover that made the live index live. */
  readonly cutover: CutoverEntry | null;
}

export async function siteStatus(settings: Settings, site: number): Promise<SiteStatus> {
  const {
    mode,
    layout,
    live: { cluster, archive },
  } = await viewSite(settings, site);
  const entry = cluster && (await readEntry<Partial<SiteStatus>>(cluster, siteEntryId(site)));
  const { live, draft, marked = {} } = layout ?? {};
  return {
    site,
    mode,
    archive: { location: archive.location, ...(await archive.size(site)) },
    live: live?.name ?? null,
    shadow: marked.shadow?.name ?? null,
    previous: marked.previous?.name ?? null,
    seeding: draft?.name ?? null,
    frozen: marked.frozen?.name ?? null,
    retired: layout ? retiredOf(layout) : [],
    lastRun: (cluster ? entry?.lastRun : await lastArchivedRun(archive, site)) ?? null,
    lastComparison: entry?.lastComparison ?? null,
    cutover: (cluster && live && (await readCutover(cluster, live))) ?? null,
  };
}

/** With no cluster there is no ledger, but each version in the archive names the run that made it. */
async function lastArchivedRun(archive: Archive, site: number): Promise<LastRun | undefined> {
  const runs = [...(await archive.readSite(site)).records.values()].flatMap((record) =>
    record.versions.flatMap(({ id, by: { runId }, createdAt: finishedAt }) => {
      const { documents } = sumContents(partsOf(record, id));
      return runId ? { runId, period: record.month, index: 'the archive', documents, finishedAt } : [];
    }),
  );
  return sortedBy(runs, ({ finishedAt }) => finishedAt).at(-1);
}
