import type { Target } from '../config/search-settings.ts';
import type { Settings } from '../config/settings.ts';
import { clusterFor } from '../search/cluster.ts';
import { modeOf, readLayout } from '../search/generations/layout.ts';
import { type LastRun, siteEntryId } from '../search/ledger/site-entry.ts';
import { readEntry } from '../search/ledger/store.ts';
import { type ComparisonEntry, type CutoverEntry, readCutover } from './ledger-entries.ts';
import { retiredOf } from './prune.ts';

export interface SiteStatus {
  readonly site: number;
  readonly mode: Target;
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

export async function siteStatus({ search }: Settings, site: number): Promise<SiteStatus> {
  const cluster = clusterFor(search);
  const [layout, entry] = await Promise.all([
    readLayout(cluster, site),
    readEntry<Partial<SiteStatus>>(cluster, siteEntryId(site)),
  ]);
  const { live, draft, marked } = layout;
  return {
    site,
    mode: modeOf(layout, search),
    live: live?.name ?? null,
    shadow: marked.shadow?.name ?? null,
    previous: marked.previous?.name ?? null,
    seeding: draft?.name ?? null,
    frozen: marked.frozen?.name ?? null,
    retired: retiredOf(layout),
    lastRun: entry?.lastRun ?? null,
    lastComparison: entry?.lastComparison ?? null,
    cutover: (live && (await readCutover(cluster, live))) ?? null,
  };
}
