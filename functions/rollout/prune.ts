import type { Settings } from '../config/settings.ts';
import { archiveIndex } from '../history/mend-site.ts';
import { viewSite } from '../history/site.ts';
import { clusterFor } from '../search/cluster.ts';
import { RolloutConflictError, removeMarkers } from '../search/generations/aliases.ts';
import { isClosed, type Layout, readLayout, type SiteIndex, strayAliases } from '../search/generations/layout.ts';
import { contentsByPeriod } from '../search/holdings.ts';
import { openClosedIndex } from '../search/indices.ts';
import { removeAliases } from '../search/new-index.ts';
import { namePeriods } from './cutover.ts';
import { PruneRefusedError } from './errors.ts';
import { monthsFromFewerDays } from './fewer-days.ts';

export interface PruneOptions {
  /** Also deletes the shadow, and one that is not complete. */
  readonly shadow?: boolean | undefined;
  readonly rollbackIndex?: boolean | undefined;
  /** Deletes those even if they hold usage that the live index does not, and deletes closed generations too. */
  readonly acceptDifferences?: boolean | undefined;
  readonly dryRun?: boolean | undefined;
}

export interface PruneResult {
  readonly site: number;
  readonly dryRun: boolean;
  readonly deleted: readonly string[];
  /** Retired generations that stay because someone closed them. They take no part of the shard limit. */
  readonly keptClosed: readonly string[];
  /** Aliases through which readers counted a generation together with the live index. */
  readonly removedAliases: readonly string[];
}

/** Returns the generations that are not in use. */
export function retiredOf({ generations, live, draft, marked }: Layout): string[] {
  const inUse = [live, draft, marked.shadow, marked.previous];
  return generations.filter((index) => !inUse.includes(index)).map(({ name }) => name);
}

export async function prune(settings: Settings, site: number, options: PruneOptions = {}): Promise<PruneResult> {
  const { dryRun = false, acceptDifferences } = options;
  const cluster = clusterFor(settings.search);
  const layout = await readLayout(cluster, site);
  const { marked, generations, live, draft } = layout;
  // Until the swap, the new rollback index has no marker.
  if (marked.frozen) {
    throw new RolloutConflictError(`A cutover of site ${site} has not ended. Wait for it or run it again, then prune.`);
  }
  const markers = [
    ...(options.shadow ? ['shadow' as const] : []),
    ...(options.rollbackIndex ? ['previous' as const] : []),
  ];
  const released = markers.flatMap((marker) => marked[marker] ?? []);
  for (const index of acceptDifferences ? [] : released) await refuseIfOnlyCopy(settings, layout, index);

  const retired = retiredOf(layout);
  const isReleased = (index: SiteIndex): boolean =>
    released.includes(index) || Boolean(options.shadow && index === draft);
  const unused = generations.filter((index) => index !== live && (retired.includes(index.name) || isReleased(index)));
  const closed = acceptDifferences ? [] : unused.filter(isClosed);
  const deleted = unused.filter((index) => !closed.includes(index)).map(({ name }) => name);
  const strays = generations.map((index) => ({ index, aliases: strayAliases(settings.search, layout, index) }));

  if (!dryRun) {
    const { shadow: holder } = await viewSite(settings, site);
    for (const index of unused.filter(({ name }) => deleted.includes(name))) {
      if (isClosed(index)) await openClosedIndex(cluster, index.name);
      await archiveIndex({ ...holder, index });
    }
    for (const { index, aliases } of strays) await removeAliases(cluster, index.name, aliases);
    // The markers go first, so that a cutover or a rollback cannot make one of these live while it is deleted.
    if (unused.some(isReleased)) await removeMarkers(cluster, layout, markers);
    for (const index of deleted) await cluster.find(`delete ${index}`, (client) => client.indices.delete({ index }));
  }
  const removedAliases = strays.flatMap(({ index, aliases }) => aliases.map((alias) => `${alias} from ${index.name}`));
  return { site, dryRun, deleted, keptClosed: closed.map(({ name }) => name), removedAliases };
}

/** The archive will have such a month, but the operator should know that readers do not see it. */
async function refuseIfOnlyCopy(settings: Settings, { site, live }: Layout, index: SiteIndex): Promise<void> {
  const refuse = (cause: string): never => {
    throw new PruneRefusedError(
      `Nothing of site ${site} was deleted: ${index.name} ${cause}. To delete it anyway, add --accept-differences: the archive keeps its months, and "usage-stats history restore" publishes them.`,
    );
  };
  if (isClosed(index)) refuse('is closed, so we cannot see what it holds');
  const monthsOf = async ({ name }: SiteIndex): Promise<string[]> => [
    ...(await contentsByPeriod(clusterFor(settings.search), name, 'month', [])).keys(),
  ];
  const published = live ? await monthsOf(live) : [];
  const missing = (await monthsOf(index)).filter((month) => !published.includes(month));
  if (missing.length > 0) refuse(`holds ${namePeriods(missing)}, which the live index does not`);
  const fuller = live ? await monthsFromFewerDays(settings, site, index, live) : [];
  if (fuller.length > 0) refuse(`holds more days of ${namePeriods(fuller)} than the live index`);
}
