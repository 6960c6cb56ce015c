// The folder of `--out`. It is guarded like an index: a run that would lose usage leaves its documents as they are.

import { existsSync, renameSync, rmSync } from 'node:fs';
import { alertOf } from '../../alerts/catalogue.ts';
import { periodLabel } from '../../config/period.ts';
import type { Part } from '../../history/versions.ts';
import type { Contents } from '../../identifiers/scope.ts';
import { FolderStore } from '../../storage/folder-store.ts';
import { type Store, writeJson } from '../../storage/store.ts';
import { DOCUMENTS_FILE, EARLIER_RECORD_FILE, RECORD_FILE, type RunRecord, readRecord } from '../record.ts';
import type { Counted, Prepared, Run } from '../run.ts';
import { decideOn } from '../steps/open-index.ts';

const hasDocuments = (record: RunRecord | undefined): record is RunRecord =>
  record?.status === 'succeeded' || record?.status === 'no-documents';

/** If a run fails before it writes its record, an earlier run's record must not be mistaken for it. */
export async function setRecordAside(folder: string): Promise<void> {
  const store = new FolderStore(folder);
  const record = await readRecord(store, RECORD_FILE).catch(() => undefined);
  if (hasDocuments(record)) renameSync(store.locate(RECORD_FILE), store.locate(EARLIER_RECORD_FILE));
  else rmSync(store.locate(RECORD_FILE), { force: true });
}

/** What the folder holds. `prefix` is empty, or ends in a slash. */
export async function recordOfDocuments(store: Store, prefix = ''): Promise<RunRecord | undefined> {
  if (!existsSync(store.locate(prefix + DOCUMENTS_FILE))) return undefined;
  const read = (name: string): Promise<RunRecord | undefined> =>
    readRecord(store, prefix + name).catch(() => undefined);
  return [await read(RECORD_FILE), await read(EARLIER_RECORD_FILE)].find(hasDocuments);
}

export const partOfRecord = ({ level, day, fingerprint, counted, counts, totals = {} }: RunRecord): Part => ({
  ...{ level, day, fingerprint, ...counted },
  ...{ documents: counts?.documents ?? 0, totals },
});

/** Marks the run as kept if the folder has the same period, and the run would lose some of its usage. */
export async function checkFolder<State extends Run & Prepared & Counted>(
  run: State,
  folder: string,
  contents: () => Promise<Contents>,
): Promise<State> {
  const earlier = await recordOfDocuments(new FolderStore(folder));
  if (earlier?.site !== run.request.site || periodLabel(earlier) !== periodLabel(run.request)) return run;
  const needsTotals = !earlier.counted || run.counts.identifiers === 0;
  const held = { parts: [partOfRecord(earlier)], declined: [] };
  const decision = decideOn(run, held, needsTotals ? await contents() : undefined);
  if (decision.action === 'publish') return run;
  const isQuiet = run.request.origin && !('alert' in decision && decision.alert);
  const alert = alertOf('folder-kept', `${folder} keeps its documents. ${decision.reason}`);
  return { ...run, keptBecause: decision.reason, alerts: isQuiet ? [] : [...(run.alerts ?? []), alert] };
}

export async function saveRecordIn(folder: string, record: RunRecord): Promise<void> {
  const store = new FolderStore(folder);
  const [earlier, current] = [store.locate(EARLIER_RECORD_FILE), store.locate(RECORD_FILE)];
  if (record.status === 'failed') await setRecordAside(folder);
  if (record.status !== 'kept') await writeJson(store, RECORD_FILE, record);
  else if (existsSync(earlier)) renameSync(earlier, current);
  if (hasDocuments(record)) rmSync(earlier, { force: true });
}
