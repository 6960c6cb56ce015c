import type { Rules } from '../../config/rules.ts';
import type { Settings } from '../../config/settings.ts';
import { type Cluster, clusterFor } from '../cluster.ts';
import { ensureIndex, type Index } from '../indices.ts';
import { forgetEarlierIndex, withCopiedEntries } from '../ledger/copy-entries.ts';
import { makeShadow } from './aliases.ts';
import { definitionLike, rebuildDefinition } from './definition.ts';
import { RolloutConflictError } from './errors.ts';
import { type Layout, nextGeneration, readLayout, type SiteIndex, seedingAlias } from './layout.ts';
import { seed } from './seed.ts';

export interface ShadowResult {
  readonly site: number;
  readonly dryRun: boolean;
  readonly shadow: string;
  /** Null if the shadow starts empty. */
  readonly seededFrom: string | null;
  /** The previous shadow. It stays until it is pruned. */
  readonly replaced: string | null;
}

/** Makes a new generation the site's shadow, or finishes the one that was being seeded. */
export async function createShadow(
  { search, rules }: Settings,
  site: number,
  { empty = false, dryRun = false }: { empty?: boolean | undefined; dryRun?: boolean | undefined } = {},
): Promise<ShadowResult> {
  const cluster = clusterFor(search);
  const layout = await readLayout(cluster, site);
  const source = empty ? undefined : layout.live;
  const shadow = dryRun ? plannedName(layout, source) : (await newShadow(cluster, layout, source, rules)).name;
  return { site, dryRun, shadow, seededFrom: source?.name ?? null, replaced: layout.marked.shadow?.name ?? null };
}

/** An index gets the shadow marker only when it is complete, and runs find it by that marker alone. */
export async function newShadow(
  cluster: Cluster,
  layout: Layout,
  source: SiteIndex | undefined,
  rules: Rules,
): Promise<Index> {
  try {
    return await (source ? seededShadow(cluster, layout, source, rules) : emptyShadow(cluster, layout, rules));
  } catch (error) {
    // The process that finishes first makes the requests of the others fail. They can use its shadow.
    const { shadow } = (await readLayout(cluster, layout.site)).marked;
    if (source && shadow && shadow.uuid !== layout.marked.shadow?.uuid) return shadow;
    throw error;
  }
}

/** Callers that start together plan the same name, and so share one index. */
const plannedName = (layout: Layout, source: Index | undefined): string =>
  source ? (layout.draft?.name ?? nextGeneration(layout, 'copy')) : nextGeneration(layout, 'rebuild');

async function emptyShadow(cluster: Cluster, layout: Layout, rules: Rules): Promise<Index> {
  const definition = rebuildDefinition(layout.live, cluster.settings, rules);
  const index = await ensureIndex(cluster, plannedName(layout, undefined), definition);
  await forgetEarlierIndex(cluster, index);
  await makeShadow(cluster, layout, index);
  return index;
}

async function seededShadow(cluster: Cluster, layout: Layout, source: SiteIndex, rules: Rules): Promise<Index> {
  const name = plannedName(layout, source);
  await ensureIndex(cluster, name, { ...definitionLike(source), aliases: { [seedingAlias(name)]: {} } });
  const { draft, live } = await readLayout(cluster, layout.site);
  if (draft?.name !== name || live?.uuid !== source.uuid) {
    throw new RolloutConflictError(`The indices of site ${layout.site} changed while ${name} was made. Run again.`);
  }
  await withCopiedEntries(cluster, layout.site, source, () =>
    seed(cluster, source, draft, rules.metrics).then(() => draft),
  );
  await makeShadow(cluster, { ...layout, draft }, draft);
  return draft;
}
