import { allDaysOf, describeDays, listedCoverage, sortedDays } from '../lake/coverage.ts';
import { partitionOf } from '../lake/partitions.ts';
import type { RunRecord } from '../run/record.ts';
import { DOCUMENTS_FILE, findRecord, periodFolder } from '../run/record.ts';
import { levelsToReplace } from '../search/ledger/levels.ts';
import { coveragesIn, knownLoss, lostDaysWarning } from '../search/ledger/loss.ts';
import type { Area } from '../search/ledger/month-entry.ts';
import { agrees, damageIn, holdingsIn, overlap, verifiedPart, writersOf } from '../search/ledger/stored-month.ts';
import type { Store } from '../storage/store.ts';
import type { Candidate } from './candidates.ts';
import type { BackfillInput } from './request.ts';
import type { SiteInputs } from './site-inputs.ts';

export interface Verdict {
  /** `kept`: a run would lose usage. `skipped`: there is nothing to do, and nothing to count it as. */
  readonly status: 'unchanged' | 'due' | 'kept' | 'skipped';
  readonly reason?: string;
  readonly alert?: string | undefined;
}

type Options = Pick<BackfillInput, 'force' | 'allowShrink'>;

const UNCHANGED: Verdict = { status: 'unchanged' };
const SKIPPED: Verdict = { status: 'skipped' };
const due = (reason: string): Verdict => ({ status: 'due', reason });
export const FORCED = due('--force runs every period.');

/** Decides about one period, from a listing of the lake, the ledger and the index. `latestRun` is read only if needed. */
export async function judge(
  candidate: Candidate,
  inputs: SiteInputs,
  latestRun: () => Promise<RunRecord | undefined>,
  { force, allowShrink = false }: Options,
): Promise<Verdict> {
  const { period, files, stored } = candidate;
  const area = { levels: levelsToReplace(stored, inputs.level, allowShrink), day: period.day };
  const fingerprint = inputs.fingerprintOf(files);
  const acceptsLostDays = allowShrink && lostDaysWarning(stored.entry);
  if (verifiedPart(stored, area)?.fingerprint === fingerprint && !force && !acceptsLostDays) return UNCHANGED;

  const damage = damageIn(stored, area);
  const holdsDocuments = holdingsIn(stored, area).length > 0;
  const hasEvents = files.events.length > 0;
  if (!hasEvents && !holdsDocuments && !damage) return SKIPPED;
  if (!hasEvents && candidate.isInMonthFile) {
    const reason = 'Its rows are now in a file of the whole month, so only a run of the month can count it again.';
    return { status: 'kept', reason, alert: damage && `${damage} ${reason}` };
  }
  const keep = (loss: string): Verdict =>
    allowShrink
      ? due(`${loss} --allow-shrink replaces it.`)
      : { status: 'kept', reason: loss, alert: alertFor(candidate, area, loss, damage) };

  const loss = holdsDocuments ? lossOf(candidate, area, fingerprint) : undefined;
  if (loss || !hasEvents) return keep(loss ?? 'The lake has no events for it.');
  const latest = await latestRun();
  const wasCounted = latest?.fingerprint === fingerprint;
  if (wasCounted && latest.status === 'no-documents' && !force) {
    return holdsDocuments || damage ? keep('The lake and the rules now give no documents for it.') : UNCHANGED;
  }
  if (damage || force) return damage ? due(damage) : FORCED;

  const parts = writersOf(stored).filter((part) => overlap(part, area));
  if (parts.length === 0)
    return due(holdsDocuments ? 'The ledger has no record of its documents.' : 'The index has no documents for it.');
  if (parts.some(({ day }) => day !== period.day)) return due('It is stored by day.');
  if (parts.every((part) => part.rulesFingerprint === inputs.rulesFingerprint)) return due('Its files have changed.');
  if (wasCounted && latest.status === 'succeeded') return due('Another computer has run it since, with other rules.');
  const reason = 'The rules, the source row or the map file have changed.';
  if (candidate.isInWindow)
    return due(parts.some((part) => part.rulesFingerprint) ? reason : 'Its files or rules have changed.');
  // Only the operator decides to count history again under new rules.
  return {
    ...SKIPPED,
    alert: parts.some((part) => part.rulesFingerprint) ? `${reason} Run a backfill to count it again.` : undefined,
  };
}

/** What the listing shows to be missing, or what an earlier run found when it opened the same files. */
function lossOf({ period, files, stored }: Candidate, area: Area, fingerprint: string): string | undefined {
  const earlier = stored.entry?.kept.find(
    (run) => run.fingerprint === fingerprint && run.day === period.day && agrees(stored, run),
  );
  const lacksVisits = files.visits.length === 0 ? 'The lake has no visits for it.' : undefined;
  return knownLoss(stored, area, listedCoverage(files, stored.month)) ?? earlier?.reason ?? lacksVisits;
}

/** Keeping a period is normal. It needs an alert only if the index is damaged, or if new days cannot be published. */
function alertFor(
  { files, stored }: Candidate,
  area: Area,
  loss: string,
  damage: string | undefined,
): string | undefined {
  if (damage) return `${damage} A run cannot repair it: ${loss} See "Restoring a snapshot" in the runbook.`;
  const counted = coveragesIn(stored, area).flatMap(({ events }) => allDaysOf(events));
  const waiting = sortedDays(files.events.flatMap(({ key }) => partitionOf(key)?.day ?? [])).filter(
    (day) => !counted.includes(day),
  );
  return counted.length > 0 && waiting.length > 0
    ? `The usage of ${describeDays(waiting)} cannot be published. ${loss} Restore the raw data, or use --allow-shrink.`
    : undefined;
}

/** Under `--out`, the output folder is the work store. */
export async function judgeFolder(
  work: Store,
  site: number,
  { period, files }: Candidate,
  inputs: SiteInputs,
): Promise<Verdict> {
  const partition = { ...period, site };
  const record = await findRecord(work, partition);
  if (record?.status === 'failed' || !(await work.stat(periodFolder(partition) + DOCUMENTS_FILE))) {
    return due('The folder has no result for it.');
  }
  return record?.fingerprint === inputs.fingerprintOf(files) ? UNCHANGED : due('Its files or rules have changed.');
}
