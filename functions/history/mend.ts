// Makes the archive, the ledger and an index agree about a month. Nothing in the index changes before the archive has it.

import { randomUUID } from 'node:crypto';
import { type Alert, alertOf } from '../alerts/catalogue.ts';
import { type Period, periodLabel } from '../config/period.ts';
import { describeContents, sumContents } from '../identifiers/scope.ts';
import type { BulkOptions } from '../search/bulk.ts';
import { type Holding, stampOfHoldings } from '../search/holdings.ts';
import { unique } from '../support/lists.ts';
import { countOf } from '../support/wording.ts';
import { originOf } from './archive.ts';
import { DamagedVersionError } from './documents.ts';
import { changeMonthEntry } from './entries.ts';
import { acquireLease, LOCAL_LEASE_MS, releaseLease, renewLease } from './lease.ts';
import {
  areSame,
  asParts,
  choicesFor,
  holdsExactly,
  isArchived,
  isMissing,
  isSettled,
  isVerified,
  reconcile,
  withInputOf,
} from './reconcile.ts';
import type { Holder, SeenMonth } from './site.ts';
import { type Copied, copyMonth, hasIndex, putBack } from './transfer.ts';
import type { Choice, Input, MonthRecord, Part } from './versions.ts';
import { allFiles, filesOf, inputOf, pointerTo, rulesOf, versionId, withPointer, withVersion } from './versions.ts';

export interface Mending {
  /** Checks the month's lease, which the caller holds. */
  readonly guard: BulkOptions;
  /** For the operator's commands: what to publish in place of `current`. `found` is what the index holds. */
  readonly choose?: (current: Choice, found: readonly Part[], record: MonthRecord) => Choice;
  /** What the planner knows of parts that an earlier release recorded only by their fingerprints. */
  readonly inputs?: readonly Input[] | undefined;
}

export interface Mended {
  /** What the index now holds. */
  readonly choice: Choice;
  readonly holdings: readonly Holding[];
  readonly alerts: readonly Alert[];
}

/** What the index should hold, as far as its figures show. It reads no document. */
export const expectedChoice = (holder: Holder, seen: SeenMonth): Choice =>
  reconcile(holder, seen, asParts(seen.holdings)).choice;

export async function mendMonth(holder: Holder, month: Period, before: SeenMonth, mending: Mending): Promise<Mended> {
  const { archive, site, role, cluster, index } = holder;
  const { guard, choose, inputs = [] } = mending;
  const label = periodLabel(month);
  if (!choose && (isSettled(holder, before) || isMissing(holder, before))) {
    return { choice: expectedChoice(holder, before), holdings: before.holdings, alerts: [] };
  }

  const seen = await withCheckedFiles(
    holder,
    before,
    choicesFor(holder, before).flatMap(({ parts }) => parts),
  );
  const { parts: found, files } = await readIndex(holder, month, seen, guard);
  const { choice: reconciled, lost } = reconcile(holder, seen, found);
  const withInput = (part: Part): Part => ({
    ...part,
    ...(!part.rulesFingerprint && inputs.map(inputOf).find(({ fingerprint }) => fingerprint === part.fingerprint)),
  });
  const current = { ...reconciled, parts: reconciled.parts.map(withInput) };
  const chosen = choose?.(current, found, seen.record) ?? current;
  const choice = { ...chosen, rules: rulesOf(chosen.parts, chosen.rules) };
  if (chosen !== current) await refuseDamaged(holder, seen, chosen, found);

  const mustWrite = cluster !== undefined && !holdsExactly(found, choice.parts);
  // What was found keeps the month's rules and rows, so that it is guarded if the operator publishes it.
  const asFound = found.map(
    (held) => current.parts.find((part) => areSame(held, part)) ?? withInputOf(current.parts, held, 'accepted'),
  );
  const keepsFound = mustWrite && found.length > 0 && !holdsExactly(found, current.parts);
  const damaged = allFiles(seen.record).filter((file) => seen.damaged.has(file));
  const rewritten = [...files.values()].flat();
  await guard.beforeRequest?.();
  const record = await archive.changeMonth(site, label, (stored) => {
    let next = keepsFound ? withVersion(stored, { ...current, parts: asFound }, originOf('found'), files) : stored;
    next = withPointer(withVersion(next, current, originOf('copied'), files), role, pointerTo(current, index?.uuid));
    if (chosen !== current)
      next = withPointer(withVersion(next, choice, originOf('accepted'), files), role, pointerTo(choice, index?.uuid));
    return { ...next, lostFiles: damaged.filter((file) => !rewritten.includes(file) && allFiles(next).includes(file)) };
  });

  let { holdings } = seen;
  if (hasIndex(holder)) {
    if (mustWrite) holdings = await putBack(holder, month, { record, parts: choice.parts, found }, guard);
    // If another computer has started a run meanwhile, the entry is its own.
    await changeMonthEntry(holder.cluster, holder.index, month, (entry) =>
      (entry?.writer ?? null) === (seen.entry?.writer ?? null)
        ? { ...choice, stamp: stampOfHoldings(holdings), writer: null }
        : undefined,
    );
  }

  const place = { site, period: month, id: versionId(asFound), isShadow: role === 'shadow' };
  const name = index?.name ?? 'The archive';
  const [held, published] = [found, current.parts].map((parts) => describeContents(sumContents(parts)));
  const newlyDamaged = damaged.filter((file) => !seen.record.lostFiles?.includes(file));
  const unrepaired = newlyDamaged.filter((file) => record.lostFiles?.includes(file)).length;
  // An interrupted run has already reported its failure, and a cluster that was just added is expected to be empty.
  const isNews = mustWrite && !choose && !seen.entry?.writing && seen.record[role]?.uuid !== undefined;
  const alerts = [
    newlyDamaged.length > 0 &&
      alertOf(
        'archive-damaged',
        `${countOf(newlyDamaged.length, 'file')} of the archive had damage, and ${unrepaired || 'none'} could not be made again from the index.`,
        place,
      ),
    lost.length > 0 && !choose && alertOf('version-lost', `${name} now holds ${published}.`, place),
    keepsFound &&
      !choose &&
      !seen.entry?.writing &&
      alertOf('put-back', `${name} held ${held}. The published version has ${published}, and was put back.`, place),
    isNews &&
      found.length === 0 &&
      alertOf('index-emptied', `Documents were gone from ${name}, and were put back from the archive.`, place),
  ];
  return { choice, holdings, alerts: alerts.filter((alert) => alert !== false) };
}

async function withCheckedFiles(
  { archive, site }: Holder,
  seen: SeenMonth,
  parts: readonly Part[],
): Promise<SeenMonth> {
  const { record } = seen;
  const files = unique([...parts.flatMap((part) => filesOf(record, part) ?? []), ...(record.lostFiles ?? [])]);
  const damaged = await archive.damagedAmong(site, record.month, files);
  return { ...seen, damaged: new Set([...[...seen.damaged].filter((file) => !files.includes(file)), ...damaged]) };
}

async function refuseDamaged(
  holder: Holder,
  seen: SeenMonth,
  { parts }: Choice,
  found: readonly Part[],
): Promise<void> {
  const needed = parts.filter((part) => !found.some((held) => areSame(held, part)));
  const checked = await withCheckedFiles(holder, seen, needed);
  if (needed.every((part) => isArchived(checked, part))) return;
  throw new DamagedVersionError(
    `Version ${versionId(parts)} of ${seen.record.month} is damaged, so it was not published. Copy ` +
      `${holder.archive.work.locate(holder.archive.fileKey(holder.site, seen.record.month))} back from a backup.`,
  );
}

/** Returns what the index holds, and stores the documents that the archive lacks. */
export async function readIndex(holder: Holder, month: Period, seen: SeenMonth, guard: BulkOptions): Promise<Copied> {
  const nothing = { parts: [], files: new Map() };
  if (!hasIndex(holder) || seen.holdings.length === 0) return nothing;
  const areArchived = (parts: readonly Part[]): boolean => parts.every((part) => isArchived(seen, part));
  const recorded = (seen.entry?.parts ?? []).filter(({ documents }) => documents > 0);
  if (isVerified(holder, seen) && areArchived(recorded)) return { ...nothing, parts: recorded };

  // With the same figures, these are probably the archive's documents under new sequence numbers.
  const archived = Object.values(seen.record.parts).filter((part) => isArchived(seen, part));
  if (asParts(seen.holdings).every((held) => archived.some((part) => areSame(held, part)))) {
    const read = await copyMonth(holder, month, { ...guard, store: false });
    if (areArchived(read.parts)) return read;
  }
  const { parts, files } = await copyMonth(holder, month, { ...guard, store: true });
  for (const part of parts.filter((each) => isArchived(seen, each))) {
    const needless = (files.get(part.checksum) ?? []).filter((file) => !allFiles(seen.record).includes(file));
    await holder.archive.removeFiles(holder.site, seen.record.month, needless);
    files.delete(part.checksum);
  }
  return { parts, files };
}

/** Holds the month's lease during `work`. */
export async function withMonthLease<Result>(
  { archive: { work }, site }: Holder,
  month: Period,
  task: (guard: BulkOptions) => Promise<Result>,
): Promise<Result> {
  const [leases, holder] = [
    { work, leaseMs: LOCAL_LEASE_MS },
    { id: `history-${randomUUID()}`, request: { ...month, site } },
  ];
  await acquireLease(leases, holder);
  try {
    return await task({ beforeRequest: () => renewLease(leases, holder) });
  } finally {
    await releaseLease(leases, holder);
  }
}
