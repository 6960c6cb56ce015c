// Mends every month of a site, for the sweep and around a swap.

import { type Alert, alertOf } from '../alerts/catalogue.ts';
import { type Period, parsePeriod, periodLabel } from '../config/period.ts';
import { TARGETS, type Target } from '../config/search-settings.ts';
import type { Settings } from '../config/settings.ts';
import type { BulkOptions } from '../search/bulk.ts';
import { ignoring, LeaseBusyError, messageOf } from '../support/errors.ts';
import { type ArchivedSite, originOf } from './archive.ts';
import { mendMonth, readIndex, withMonthLease } from './mend.ts';
import { isMissing, isSettled, reconcile } from './reconcile.ts';
import {
  type Holder,
  indicesToSave,
  openSite,
  type SeenMonth,
  type SiteView,
  seeMonth,
  seeMonths,
  viewSite,
} from './site.ts';
import { type Input, versionId, withVersion } from './versions.ts';

/** Another computer's lease cannot be seen, so its run counts as alive for this long. */
const OTHER_WRITER_MS = 60 * 60_000;

export interface SiteMending {
  /** By default every month. */
  readonly isWanted?: (month: Period) => boolean;
  /** Takes what the indices hold as right, and writes to none of them. */
  readonly onlyCopies?: boolean;
  readonly inputs?: readonly Input[] | undefined;
  readonly onAlert?: (alert: Alert) => void;
  readonly now?: number;
  /** No month is started after this time. The next sweep does the rest. */
  readonly deadline?: number | undefined;
}

/** The months of the holder that need work, the newest first. */
export const unsettledMonths = (
  holder: Holder,
  months: ReadonlyMap<string, SeenMonth>,
  archived: ArchivedSite,
): string[] =>
  [...months]
    .filter(
      ([month, seen]) => archived.damagedMonths.has(month) || !(isSettled(holder, seen) || isMissing(holder, seen)),
    )
    .map(([month]) => month)
    .reverse();

export const needsOpening = (view: SiteView): boolean =>
  view.live.index !== undefined && (view.hasLostMarkers || indicesToSave(view) !== undefined);

/** Mends every month of the site's live index and shadow. It leaves a month that a run is writing. */
export async function mendSite(settings: Settings, site: number, options: SiteMending = {}): Promise<void> {
  const { isWanted = () => true, onlyCopies, now = Date.now(), deadline = Number.POSITIVE_INFINITY } = options;
  let view = await openSite(await viewSite(settings, site));
  const { archive } = view.live;
  const holderOf = (role: Target): Holder => ({ ...view[role], isOurs: view[role].isOurs && !onlyCopies });
  for (const role of TARGETS.filter((each) => each === 'live' || view.shadow.index)) {
    const archived = await archive.readSite(site, { check: true, remember: true });
    const months = unsettledMonths(holderOf(role), await seeMonths(holderOf(role), archived), archived)
      .map(parsePeriod)
      .filter(isWanted);
    if (months.length > 0 && holderOf(role).isOurs) view = await openSite(view, role);
    const holder = holderOf(role);
    for (const month of months) {
      if (Date.now() > deadline) break;
      const mend = async (guard: BulkOptions): Promise<readonly Alert[]> => {
        const label = periodLabel(month);
        const repaired =
          archived.damagedMonths.has(label) && (await archive.changeMonth(site, label, (record) => record));
        const seen = await seeMonth(holder, month, archived.damagedFiles);
        const writing = seen.entry?.writing;
        const isOurs = writing && seen.record.versions.some(({ id }) => id === versionId(writing.parts));
        if (writing && !isOurs && writing.chosenAt > now - OTHER_WRITER_MS) return [];
        const { alerts } = await mendMonth(holder, month, seen, { guard, inputs: options.inputs });
        const finding = "The month's list of versions had damage, and was made again.";
        return repaired ? [alertOf('archive-damaged', finding, { site, period: month }), ...alerts] : alerts;
      };
      const alerts = await withMonthLease(holder, month, mend).catch(ignoring(LeaseBusyError));
      for (const alert of alerts ?? []) options.onAlert?.(alert);
    }
  }
}

/** Readers already see the new index, so a cutover or a rollback waits only this long for the archive. */
const AFTER_SWAP_MS = 60_000;

/** Notes in the archive which index is live now, and what it holds. Where that fails or takes too long, the next sweep does it. */
export const noteSwap = (settings: Settings, site: number, onFailure?: (message: string) => void): Promise<void> =>
  mendSite(settings, site, { onlyCopies: true, deadline: Date.now() + AFTER_SWAP_MS }).catch((error: unknown) =>
    onFailure?.(`The swap is done, but the archive does not know it until the next sweep: ${messageOf(error)}`),
  );

/** Stores each month of an index that the archive lacks, so that the index can be deleted. */
export async function archiveIndex(holder: Holder): Promise<void> {
  const { archive, site } = holder;
  const archived = await archive.readSite(site, { check: true });
  for (const [label, { holdings }] of await seeMonths(holder, archived)) {
    const month = parsePeriod(label);
    if (holdings.length === 0) continue;
    await withMonthLease(holder, month, async (guard) => {
      const seen = await seeMonth(holder, month, archived.damagedFiles);
      const { parts, files } = await readIndex(holder, month, seen, guard);
      const { choice } = reconcile({ ...holder, isOurs: false }, seen, parts);
      await archive.changeMonth(site, label, (record) => withVersion(record, choice, originOf('pruned'), files));
    });
  }
}
