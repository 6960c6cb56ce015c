// Harvests the sites' items into the work store.

import pMap from 'p-map';
import { type Alert, alertOf } from '../../alerts/catalogue.ts';
import { DAY_MS } from '../../config/period.ts';
import type { Settings } from '../../config/settings.ts';
import { chooseSites, isOneSite, namedSites, type Sites } from '../../config/sites.ts';
import { findMapper } from '../../identifiers/find-mapper.ts';
import { readSourceTable } from '../../sources/read-table.ts';
import { pickSource, rowsOfSite, type SourceRow, sitesOf } from '../../sources/source.ts';
import { openStore } from '../../storage/open-store.ts';
import type { Store } from '../../storage/store.ts';
import { InputError, messageOf, type NamedFailure, namedFailure } from '../../support/errors.ts';
import { groupBy } from '../../support/lists.ts';
import { SILENT, trackProgress } from '../../support/log.ts';
import { countOf, formatCount } from '../../support/wording.ts';
import { DamagedListError, type HarvestedList, LIST_FORMAT, listKey, parseList } from '../harvested-list.ts';
import { Repositories, withScheme } from '../names.ts';
import { checkAddress, identify, type Whereabouts } from './address.ts';
import { Changes, type Progress, unfinishedHarvest } from './changes.ts';
import { ListBuilder, type Tally } from './list-builder.ts';
import { type Outcome, RecordReader, readSets } from './lists.ts';
import { DEFAULT_LIMITS, HarvestError, type Limits, Provider } from './provider.ts';

export interface HarvestOptions {
  /** The provider's address, for one site. */
  readonly url?: string | undefined;
  /** Asks for every record, and not only for the changes. */
  readonly full?: boolean | undefined;
  /** Finds the provider, and stores nothing. */
  readonly dryRun?: boolean | undefined;
  readonly limits?: Partial<Limits>;
  progress?(text: string): void;
  onResult?(result: HarvestResult): void;
}

export interface HarvestResult extends Partial<Tally> {
  readonly site: number;
  /** After an `incomplete` harvest, the provider may have records that it did not list. */
  readonly status: 'harvested' | 'incomplete' | 'failed' | 'skipped' | 'dry-run';
  readonly url?: string | undefined;
  /** Whether the address was found among the usual paths in this harvest. */
  readonly isFound?: boolean;
  /** Only the changes since this time were asked for. */
  readonly from?: string | undefined;
  /** Records that an earlier, unfinished harvest had saved. */
  readonly resumed?: number;
  readonly collections?: number;
  readonly requests?: number;
  readonly alerts: readonly Alert[];
  readonly error?: NamedFailure;
}

const HOSTS_AT_ONCE = 4;

interface Plan extends Whereabouts {
  readonly list: HarvestedList | undefined;
  /** Of the stored list, even of a damaged one. */
  readonly tag: string | undefined;
}

interface Context extends HarvestOptions {
  readonly work: Store;
  readonly sources: readonly SourceRow[];
  readonly mapFilesPath: string | undefined;
}

/** A site that fails does not stop the others. Sites on one host take turns. */
export async function harvestSites(
  { sources: table, workPath, mapFilesPath }: Settings,
  wanted: Sites,
  options: HarvestOptions = {},
): Promise<HarvestResult[]> {
  if (options.url !== undefined && !isOneSite(wanted)) {
    throw new InputError('--url is the address of one site. Name that site with -s.');
  }
  const url = options.url === undefined ? undefined : checkAddress(options.url);
  const context = {
    ...options,
    url,
    mapFilesPath,
    work: await openStore(workPath),
    sources: await readSourceTable(table),
  };
  const repositories = new Repositories(context.sources);
  const results: HarvestResult[] = [];
  const note = (result: HarvestResult): void => {
    results.push(result);
    options.onResult?.(result);
  };
  const noteFailure = (site: number) => (error: unknown) => note(failure(site, error));

  const plans: Plan[] = [];
  for (const site of await chooseSites(wanted, 'a row in the source table', async () => sitesOf(context.sources))) {
    const plan = await planSite(context, site).catch(noteFailure(site));
    if (!plan) continue;
    // An aggregator has the repositories' items, so it is harvested only if the operator has asked for it.
    const isSkipped =
      !namedSites(wanted).includes(site) && !plan.url && (!plan.home || repositories.isAggregator(site));
    if (isSkipped) note({ site, status: 'skipped', alerts: [] });
    else plans.push(plan);
  }
  const sites = plans.map(({ site }) => site);
  const onDone = trackProgress({ progress: options.progress ?? SILENT.progress }, 'Harvesting', sites);
  const harvestInTurn = async (some: readonly Plan[]): Promise<void> => {
    for (const plan of some) {
      await harvestSite(context, plan, onDone.detail).then(note, noteFailure(plan.site));
      onDone(plan.site);
    }
  };
  const byHost = groupBy(plans, ({ url: known, home }) =>
    /\/\/([^/:?]*)/.exec(known ?? home ?? '')?.[1]?.toLowerCase(),
  );
  await pMap(byHost, harvestInTurn, { concurrency: HOSTS_AT_ONCE });
  return results.sort((a, b) => a.site - b.site);
}

const failure = (site: number, error: unknown, more = ''): HarvestResult => ({
  ...{ site, status: 'failed', alerts: [] },
  error: { ...namedFailure(error), message: messageOf(error) + more },
});

async function planSite({ work, sources, url }: Context, site: number): Promise<Plan> {
  const home = withScheme(rowsOfSite(sources, site)[0]?.url ?? '');
  const stored = await work.read(listKey(site));
  let list: HarvestedList | undefined;
  try {
    list = stored && parseList(work, site, stored.body);
  } catch (error) {
    if (!(error instanceof DamagedListError)) throw error;
  }
  // A harvest of another address may have been stopped on purpose, so it does not replace a complete list's address.
  const known = url ?? (list?.from ? list : ((await unfinishedHarvest(work, site)) ?? list))?.url;
  return { site, url: known, home: home || undefined, list, tag: stored?.tag };
}

async function harvestSite(context: Context, plan: Plan, show: (text: string) => void): Promise<HarvestResult> {
  const { work, sources, mapFilesPath, full, dryRun } = context;
  const { site, list } = plan;
  const { map } = await (await findMapper(pickSource(sources, site), mapFilesPath)).load();
  const provider = new Provider(plan.url ?? '', { ...DEFAULT_LIMITS, ...context.limits });
  const { url, takesTimes } = await identify(provider, plan, dryRun);
  const since = full || list?.url !== url ? undefined : list.from;
  const start = { site, url, isFound: !plan.url };
  if (dryRun) return { ...start, status: 'dry-run', from: since, items: list?.items ?? 0, alerts: [] };

  const builder = new ListBuilder(work, site, map);
  try {
    const isDamaged =
      (await builder.addStored(list?.parts ?? (await builder.storedParts()))) > 0 || (plan.tag && !list);
    const changes = new Changes(work, site, { url, from: isDamaged ? undefined : since }, (item) =>
      builder.addChange(item),
    );
    await changes.resume();
    const resumed = changes.taken.size;
    const reader = new RecordReader(provider, changes, (size) =>
      show(`site ${site}, record ${formatCount(changes.taken.size)}${size ? ` of ${formatCount(size)}` : ''}`),
    );
    const outcome = await reader
      .read(takesTimes, list?.url === url ? list.unread : [])
      .catch((error: unknown) => (error instanceof HarvestError ? error : Promise.reject(error)));
    const isStopped = outcome instanceof HarvestError;
    const saved = changes.taken.size;
    const advice =
      saved > 0 ? ` The next harvest goes on from the ${countOf(saved, 'record')} that this one has saved.` : '';
    // A part of the items is better than none, but a complete list stays as it is until the next one is complete.
    if (isStopped && (list?.from || saved === 0)) return { ...start, ...failure(site, outcome, advice) };

    const sets = new Map(list?.sets);
    const setsWarning = isStopped && outcome.fault === 'stop' ? undefined : await readSets(provider, sets);
    const { doubt, unread }: Outcome = isStopped ? { doubt: outcome.message, unread: [] } : outcome;
    const { parts, ...tally } = await builder.write();
    const from = doubt ? changes.progress.from : nextFrom(changes.progress);
    const harvestedAt = new Date().toISOString();
    const next = {
      formatVersion: LIST_FORMAT,
      url,
      harvestedAt,
      from,
      items: tally.items,
      unread,
      sets: [...sets],
      parts,
    };
    if (!(await work.writeIf(listKey(site), JSON.stringify(next satisfies HarvestedList), plan.tag))) {
      throw new HarvestError('stop', `Another harvest of site ${site} ended during this one, and its list stands.`);
    }
    await builder.removeOtherThan(parts);
    if (isStopped) return { ...start, ...tally, ...failure(site, outcome, advice) };
    await changes.discard();
    const unsent = unread[0] && `The provider fails to send ${countOf(unread.length, 'record')}, such as ${unread[0]}.`;
    const alerts = [
      ...(isDamaged
        ? [alertOf('items-damaged', 'The stored list was damaged, and was harvested again.', { site })]
        : []),
      ...[doubt, unsent, setsWarning].flatMap((gap) => (gap ? alertOf('harvest-incomplete', gap, { site }) : [])),
    ];
    return {
      ...{ ...start, status: doubt ? 'incomplete' : 'harvested', from: changes.progress.from, ...tally },
      ...{ resumed, collections: sets.size, requests: provider.requests, alerts },
    };
  } finally {
    builder.close();
  }
}

/**
 * Where the next harvest starts. DSpace shows a change only after its nightly job, under the earlier time of the
 * change. So this is just after the latest record that we saw, and at least a day before the provider's clock.
 */
function nextFrom({ from, responseDate, latest, startedAt }: Progress): string | undefined {
  if (!latest) return from;
  const afterLatest = Date.parse(latest) + (latest.includes('T') ? 1000 : DAY_MS);
  const time = Math.min(afterLatest, (Date.parse(responseDate ?? '') || startedAt) - DAY_MS);
  return `${new Date(Math.max(time, Date.parse(from ?? '') || time)).toISOString().slice(0, 19)}Z`;
}
