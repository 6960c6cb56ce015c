import type { Cluster } from './cluster.ts';
import type { DocumentCounts } from '../rollout/comparison/report.ts';
import type { Index } from './indices.ts';
import { readEntry, updateEntry } from './ledger.ts';

/** What the ledger knows about a site. */
export interface SiteEntry {
  /** The last run that wrote to any of the site's indices. */
  readonly lastRun?: {
    readonly runId: string;
    readonly period: string;
    readonly index: string;
    readonly documents: number;
    readonly finishedAt: string;
  };
  readonly lastComparison?: {
    readonly comparedAt: string;
    /** Null for the whole history. */
    readonly period: string | null;
    readonly shadow: string;
    readonly passed: boolean;
    readonly differingShare: number;
    readonly documents: DocumentCounts;
  };
}

/** Kept by the index that was to go live, so a cutover that fails leaves the record of the one before. */
export interface CutoverEntry {
  readonly at: string;
  /** The objections that were overridden. */
  readonly accepted: readonly string[];
  readonly documents: DocumentCounts;
}

export const readSiteEntry = async (cluster: Cluster, site: number): Promise<SiteEntry> =>
  (await readEntry<SiteEntry>(cluster, `site-${site}`)) ?? {};

export const updateSiteEntry = (cluster: Cluster, site: number, fields: SiteEntry): Promise<void> =>
  updateEntry(cluster, `site-${site}`, fields);

export const readCutover = (cluster: Cluster, { uuid }: Index): Promise<CutoverEntry | undefined> =>
  readEntry(cluster, `cutover-${uuid}`);

export const recordCutover = (cluster: Cluster, { uuid }: Index, entry: CutoverEntry): Promise<void> =>
  updateEntry(cluster, `cutover-${uuid}`, entry);
