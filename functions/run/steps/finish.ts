import { grainOf, type Period, periodLabel, shiftPeriod } from '../../config/period.ts';
import type { IdSet, Merged } from '../../identifiers/documents/index.ts';
import { clusterFor } from '../../search/cluster.ts';
import type { Index } from '../../search/indices.ts';
import { updateEntry } from '../../search/ledger.ts';
import { settlePeriod } from '../../search/settle-period.ts';
import type { LastRun } from '../../search/site-entry.ts';
import { siteEntryId } from '../../search/site-entry.ts';
import type { Store } from '../../storage/store.ts';
import { range } from '../../support/lists.ts';
import type { Context } from '../context.ts';
import { writeReceipt } from '../fingerprint.ts';
import { releaseLease, renewLease } from '../lease.ts';
import { qualityAlerts } from '../quality.ts';
import { findRecord, type RunRecord, saveRecord, toRecord } from '../record.ts';
import { endStep, type Prepared, type Run, runFields, scopeOf } from '../run.ts';
import { guardedBy } from './write.ts';

type MergedRun = Run & Prepared & Merged;

/** How many earlier periods the quality checks compare with. 14 days have each weekday twice. */
const HISTORY_LENGTH = { month: 6, day: 14 };

/** Removes stale documents, verifies the index, checks quality, records the run and releases the lease. */
export async function finish(context: Context, run: MergedRun, ids: () => Promise<IdSet>): Promise<RunRecord> {
  const removed = run.index ? await settle(context, run, run.index, ids) : 0;
  const unchecked = toRecord(endStep(context, run, 'Finish'), { removed });
  const history = await historyOf(context.work, run);
  const alerts = [...unchecked.alerts, ...qualityAlerts(unchecked, history, context.settings.quality)];
  const record = { ...unchecked, alerts };

  if (run.indexes) {
    await renewLease(context, run);
    await writeReceipt(context.work, run.request, run.index, { runId: run.id, fingerprint: run.fingerprint });
    await saveRecord(context.work, record);
    await releaseLease(context, run);
  }
  for (const { check, message } of alerts) context.log.warn(`Quality alert: ${message}`, { ...runFields(run), check });
  const { status, counts, totals, stepMs, indexing, durationMs } = record;
  context.log.info('Run finished', { ...runFields(run), status, counts, totals, stepMs, indexing, durationMs });
  return record;
}

async function settle(context: Context, run: MergedRun, index: Index, ids: () => Promise<IdSet>): Promise<number> {
  const cluster = clusterFor(context.settings.search);
  const { documents, totals, request } = run;
  await renewLease(context, run);
  const removed = await settlePeriod(cluster, {
    ...guardedBy(context, run),
    index: index.name,
    scope: scopeOf(run),
    metrics: context.settings.rules.metrics,
    expected: { documents, totals },
    ids,
  });
  const finishedAt = new Date().toISOString();
  const lastRun = { runId: run.id, period: periodLabel(request), index: index.name, documents, finishedAt };
  await updateEntry<{ lastRun: LastRun }>(cluster, siteEntryId(request.site), { lastRun });
  return removed;
}

async function historyOf(work: Store, { request }: Run): Promise<RunRecord[]> {
  const earlier = range(HISTORY_LENGTH[grainOf(request)]).map((back) => shiftPeriod(request, -1 - back));
  // The documents are already written, so an unreadable old record must not fail the run.
  const read = (period: Period): Promise<RunRecord | undefined> =>
    findRecord(work, { ...period, site: request.site }).catch(() => undefined);
  const records = await Promise.all(earlier.map(read));
  return records.flatMap((record) => (record && record.status !== 'failed' ? [record] : []));
}
