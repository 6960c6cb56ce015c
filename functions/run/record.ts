import type { Alert } from '../alerts/catalogue.ts';
import type { Level } from '../config/level.ts';
import { periodLabel } from '../config/period.ts';
import type { MergeExample } from '../identifiers/item.ts';
import type { Totals } from '../identifiers/scope.ts';
import type { Partition } from '../lake/partitions.ts';
import type { Index } from '../search/indices.ts';
import type { WriteStats } from '../search/write-documents.ts';
import { readJson, type Store, WORK_FOLDERS, writeJson } from '../storage/store.ts';
import { checkFormat, LeaseBusyError, LeaseLostError } from '../support/errors.ts';
import { RELEASE } from '../support/release.ts';
import type { Counted, InputSize, Run, Step } from './run.ts';

export const RECORD_FORMAT = 1;

export interface Failure {
  readonly name: string;
  readonly message: string;
  /** Only the state machine records it. */
  readonly step?: Step | undefined;
}

/** `run.json`. A failed run has the fields of the steps that it finished. */
export interface RunRecord {
  readonly formatVersion: number;
  /** Absent before 1.2. */
  readonly release?: string;
  readonly runId: string;
  readonly status: 'succeeded' | 'no-documents' | 'kept' | 'failed';
  readonly site: number;
  readonly year: number;
  readonly month: number;
  readonly day?: number | undefined;
  readonly level?: Level | undefined;
  readonly dryRun: boolean;
  readonly allowShrink?: boolean | undefined;
  readonly engine: Run['engine'];
  readonly startedAt: string;
  readonly durationMs: number;
  readonly stepMs: Run['steps'];
  readonly peakMemoryBytes?: number | undefined;
  readonly fingerprint?: string | undefined;
  /** The fingerprints of the rules and the files, and the rows of each day in each table. */
  readonly counted?: Run['counted'];
  readonly version?: Run['version'];
  readonly shrank?: Run['shrank'];
  readonly keptBecause?: Run['keptBecause'];
  readonly input?: InputSize | undefined;
  readonly counts?: (Counted['counts'] & { readonly documents: number }) | undefined;
  readonly totals?: Totals | undefined;
  readonly mergeExamples?: readonly MergeExample[] | undefined;
  readonly index?: Index | undefined;
  readonly indexing?: (WriteStats & { readonly removed: number; readonly documentsPerSecond: number }) | undefined;
  readonly alerts: readonly Alert[];
  readonly errors: readonly Failure[];
}

export function toRecord(run: Run, outcome: { failure?: Failure; removed?: number }): RunRecord {
  const { site, year, month, day, dryRun = false, allowShrink } = run.request;
  const { counts, writes, documents = 0 } = run;
  const perSecond = (count: number): number => Math.round((count * 1000) / Math.max(1, run.steps.Write ?? 0));
  return {
    formatVersion: RECORD_FORMAT,
    release: RELEASE,
    runId: run.id,
    status: outcome.failure ? 'failed' : run.keptBecause ? 'kept' : documents > 0 ? 'succeeded' : 'no-documents',
    site,
    year,
    month,
    day,
    level: run.level ?? run.request.level,
    dryRun,
    allowShrink,
    engine: run.engine,
    startedAt: new Date(run.startedAt).toISOString(),
    durationMs: Date.now() - run.startedAt,
    stepMs: run.steps,
    peakMemoryBytes: run.engine === 'duckdb' ? process.resourceUsage().maxRSS * 1024 : undefined,
    fingerprint: run.counted?.fingerprint,
    counted: run.counted,
    version: run.version,
    shrank: run.shrank,
    keptBecause: run.keptBecause,
    input: run.input,
    counts: counts && { ...counts, documents },
    totals: run.totals,
    mergeExamples: run.mergeExamples,
    index: run.index,
    indexing: writes && {
      ...writes,
      removed: outcome.removed ?? 0,
      documentsPerSecond: perSecond(writes.written + writes.unchanged),
    },
    alerts: run.alerts ?? [],
    errors: outcome.failure ? [outcome.failure] : [],
  };
}

/** The folder of a period's records in the work store, and of its output under `backfill --out`. */
export const periodFolder = (partition: Partition): string =>
  `${WORK_FOLDERS.runs}/${partition.site}/${periodLabel(partition)}/`;

export const RECORD_FILE = 'run.json';
/** The record of a folder's documents, while run.json is missing or is that of a run that failed. */
export const EARLIER_RECORD_FILE = '.earlier-run.json';
export const DOCUMENTS_FILE = 'documents.ndjson';

export async function readRecord(store: Store, key: string): Promise<RunRecord | undefined> {
  const record = await readJson<RunRecord>(store, key);
  return record && checkFormat(record, RECORD_FORMAT, store.locate(key));
}

/** The record of the period's latest run, or of the run with that id. */
export const findRecord = (work: Store, partition: Partition, runId?: string): Promise<RunRecord | undefined> =>
  readRecord(work, periodFolder(partition) + (runId ? `history/${runId}.json` : RECORD_FILE));

export async function saveRecord(work: Store, record: RunRecord): Promise<void> {
  // The latest record of a period must come from the run that held the lease. A kept run published nothing.
  const hadNoLease = record.errors.some(
    ({ name }) => name === new LeaseBusyError().name || name === new LeaseLostError().name,
  );
  if (!hadNoLease && record.status !== 'kept') await writeJson(work, periodFolder(record) + RECORD_FILE, record);
  await writeJson(work, `${periodFolder(record)}history/${record.runId}.json`, record);
}

/** The latest record of each of the site's last periods. */
export async function latestRecords(work: Store, site: number, periods: number): Promise<RunRecord[]> {
  const stored = await work.list(`${WORK_FOLDERS.runs}/${site}/`);
  const keys = stored.map(({ key }) => key).filter((key) => key.endsWith(`/${RECORD_FILE}`));
  const records = await Promise.all(keys.slice(-periods).map((key) => readRecord(work, key)));
  return records.filter((record) => record !== undefined);
}
