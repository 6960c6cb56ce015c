import type { Cluster } from './cluster.ts';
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
}

export const readSiteEntry = async (cluster: Cluster, site: number): Promise<SiteEntry> =>
  (await readEntry<SiteEntry>(cluster, `site-${site}`)) ?? {};

export const updateSiteEntry = (cluster: Cluster, site: number, fields: SiteEntry): Promise<void> =>
  updateEntry(cluster, `site-${site}`, fields);
