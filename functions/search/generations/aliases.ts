// Each change names the aliases that it expects, so OpenSearch refuses a change that was planned on an outdated layout.

import { type Cluster, RefusedError } from '../cluster.ts';
import { type Index, liveName } from '../indices.ts';
import { RolloutConflictError } from './errors.ts';
import { type Layout, MARKERS, type Marker, markerName, matchesPattern, readLayout, seedingAlias } from './layout.ts';

type Action = { add: object } | { remove: object } | { remove_index: object };

/** An alias has one write index at most, so two indices cannot get the same marker. */
export const mark = (layout: Layout, marker: Marker, { name }: Index): Action => ({
  add: { index: name, alias: markerName(layout, marker), is_write_index: true },
});

const remove = (index: Index | undefined, alias: string): Action[] =>
  index ? [{ remove: { index: index.name, alias, must_exist: true } }] : [];

const unmark = (layout: Layout, marker: Marker): Action[] => remove(layout.marked[marker], markerName(layout, marker));

/** Seeding writes through this alias, so removing it stops any process that is still copying. */
const endSeeding = ({ draft }: Layout): Action[] => (draft ? remove(draft, seedingAlias(draft.name)) : []);

export async function updateAliases(cluster: Cluster, site: number, actions: Action[]): Promise<void> {
  await cluster.send(`change the aliases of site ${site}`, (client) =>
    client.indices.updateAliases({ body: { actions } }),
  );
}

export function makeShadow(cluster: Cluster, layout: Layout, index: Index): Promise<void> {
  const actions = [...endSeeding(layout), ...unmark(layout, 'shadow'), mark(layout, 'shadow', index)];
  return change(cluster, layout, actions, ({ marked }) => marked.shadow?.uuid === index.uuid);
}

/** Points the readers at `next` and replaces the markers. Deletes the live index if the API's pattern matches it. */
export function makeLive(
  cluster: Cluster,
  layout: Layout,
  next: Index,
  markers: Partial<Record<Marker, Index | undefined>>,
): Promise<void> {
  const { live, site, stem } = layout;
  // The operator's own aliases move to the new live index too.
  const aliases = Object.entries({ [liveName(cluster.settings, site)]: {}, ...live?.aliases }).filter(
    ([alias]) => !alias.startsWith(stem),
  );
  const actions = [
    ...(live && matchesPattern(cluster.settings, live)
      ? [{ remove_index: { index: live.name } }]
      : aliases.flatMap(([alias]) => remove(live, alias))),
    ...aliases.map(([alias, options]) => ({ add: { ...options, index: next.name, alias } })),
    ...endSeeding(layout),
    ...MARKERS.filter((marker) => marker !== 'frozen').flatMap((marker) => {
      const holder = markers[marker];
      return [...unmark(layout, marker), ...(holder ? [mark(layout, marker, holder)] : [])];
    }),
  ];
  return change(cluster, layout, actions, (now) => now.live?.uuid === next.uuid);
}

async function change(
  cluster: Cluster,
  { site }: Layout,
  actions: Action[],
  isDone: (now: Layout) => boolean,
): Promise<void> {
  try {
    await updateAliases(cluster, site, actions);
  } catch (error) {
    if (!(error instanceof RefusedError) || [401, 403].includes(error.status)) throw error;
    // Another process made the same change first, or this was a retry after a lost answer.
    if (isDone(await readLayout(cluster, site))) return;
    throw new RolloutConflictError(`${error.message} Check "usage-stats status -s ${site}", then run again.`);
  }
}
