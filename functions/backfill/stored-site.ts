import type { Target } from '../config/search-settings.ts';
import type { Settings } from '../config/settings.ts';
import { clusterFor } from '../search/cluster.ts';
import { findTarget } from '../search/generations/target.ts';
import type { Index } from '../search/indices.ts';
import { findIndex, liveName } from '../search/indices.ts';
import { readMonthEntries } from '../search/ledger/month-entry.ts';
import type { LastRun } from '../search/ledger/site-entry.ts';
import { siteEntryId } from '../search/ledger/site-entry.ts';
import { readEntry } from '../search/ledger/store.ts';
import type { StoredMonth } from '../search/ledger/stored-month.ts';
import { readStoredMonths, storedMonths } from '../search/ledger/stored-month.ts';
import type { Notice } from './notice.ts';

export interface StoredSite {
  readonly index: Index | undefined;
  readonly months: Map<string, StoredMonth>;
  readonly alerts: readonly Notice[];
}

export const nothingStored = (): StoredSite => ({ index: undefined, months: new Map(), alerts: [] });

/** The index that the site's runs would write to, and its months. If the live index is gone, the ledger still has them. */
export async function readStoredSite(
  { search, rules }: Settings,
  site: number,
  target: Target | undefined,
): Promise<StoredSite> {
  const cluster = clusterFor(search);
  const index = await findTarget(cluster, site, target);
  if (index) return { index, months: await readStoredMonths(cluster, index.name, site, rules.metrics), alerts: [] };
  if ((target ?? search.mode) === 'shadow') return nothingStored();

  const name = liveName(search, site);
  const { lastRun } = (await readEntry<{ lastRun?: LastRun }>(cluster, siteEntryId(site))) ?? {};
  if (!lastRun || (lastRun.index !== name && (await findIndex(cluster, lastRun.index)))) return nothingStored();
  const message = `${name} is gone, although run ${lastRun.runId} wrote to the site. Restore a snapshot of it, or backfill its history.`;
  return {
    index,
    months: storedMonths(await readMonthEntries(cluster, lastRun.index), new Map()),
    alerts: [{ site, message }],
  };
}
