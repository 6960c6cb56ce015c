import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import pMap from 'p-map';
import * as z from 'zod/mini';
import { monthOf, monthOfDay, periodLabel } from '../../config/period.ts';
import {
  DOCUMENTS_FILE,
  EARLIER_RECORD_FILE,
  RECORD_FILE,
  RECORD_FORMAT,
  type RunRecord,
  readRecord,
} from '../../run/record.ts';
import { type Store, WORK_FOLDERS } from '../../storage/store.ts';
import { checkFormat, InputError, jsonOrUndefined } from '../../support/errors.ts';
import { groupBy, sortedBy } from '../../support/lists.ts';
import type { MonthRange } from './reader.ts';

export interface StoredKind {
  /** The verb that writes it. */
  readonly verb: string;
  readonly format: number;
  /** Enough fields to distinguish the file from another program's JSON. */
  readonly marks: z.ZodMiniType;
}

/** Reads a file that the user named, and checks that one of our verbs wrote it. */
export function readStored<Stored>(path: string, { verb, format, marks }: StoredKind): Stored {
  const value = jsonOrUndefined(readFileSync(path, 'utf8'));
  const versioned = z.object({ formatVersion: z.int() }).safeParse(value);
  if (versioned.success) checkFormat(versioned.data, format, path);
  if (versioned.success && marks.safeParse(value).success) return value as Stored;
  throw new InputError(`${path} is damaged, or is not from "usage-stats ${verb}". Make it again with ${verb} --out.`);
}

/** The paths in a folder. Empty if the folder does not exist or is a file. */
export const entriesOf = (folder: string): string[] =>
  existsSync(join(folder, '/')) ? readdirSync(folder).map((name) => join(folder, name)) : [];

export interface StoredRun extends RunRecord {
  /** The file of its documents, if it succeeded and they are there. */
  readonly documentsPath?: string | undefined;
}

/** The runs of one site. */
export interface SiteRuns {
  /** The runs that the figures come from, oldest period first. No two of them cover the same day. */
  readonly counted: readonly StoredRun[];
  readonly failed: readonly StoredRun[];
  /** The runs that are left out because another covers the same days. */
  readonly overlapping: readonly StoredRun[];
}

const RUN_RECORD: StoredKind = {
  verb: 'run',
  format: RECORD_FORMAT,
  marks: z.object({
    status: z.enum(['succeeded', 'no-documents', 'failed']),
    site: z.int(),
    year: z.int(),
    month: z.int(),
    stepMs: z.object(),
    alerts: z.array(z.object()),
    errors: z.array(z.object()),
  }),
};

/** The runs in the output of `run` or `backfill`, or in a work folder. */
export const runsInFolder = (folder: string): StoredRun[] =>
  [folder, ...entriesOf(join(folder, WORK_FOLDERS.runs)).flatMap(entriesOf)].flatMap(readRun);

/** The latest record of each of the site's periods in the range. The work store may be on S3. */
export async function runsInStore(work: Store, site: number, range: MonthRange): Promise<StoredRun[]> {
  const [first, last] = [periodLabel(range.from), periodLabel(range.to)];
  const keys = (await work.list(`${WORK_FOLDERS.runs}/${site}/`)).flatMap(({ key }) => {
    const [, , label = '', file] = key.split('/');
    return file === RECORD_FILE && monthOfDay(label) >= first && monthOfDay(label) <= last ? [key] : [];
  });
  return (await pMap(keys, (key) => readRecord(work, key), { concurrency: 16 })).filter((run) => run !== undefined);
}

function readRun(folder: string): StoredRun[] {
  const file = [RECORD_FILE, EARLIER_RECORD_FILE].map((name) => join(folder, name)).find(existsSync);
  if (!file) return [];
  const record = readStored<RunRecord>(file, RUN_RECORD);
  const path = join(folder, DOCUMENTS_FILE);
  // Beside a failed run, the documents are an earlier run's.
  return [{ ...record, documentsPath: record.status === 'succeeded' && existsSync(path) ? path : undefined }];
}

/** Decides which runs of one site count. */
export function classifyRuns(all: readonly StoredRun[]): SiteRuns {
  const latest = groupBy(sortedBy(all, periodLabel), periodLabel).map((runs) =>
    runs.reduce((a, b) => (a.startedAt > b.startedAt ? a : b)),
  );
  const failed = latest.filter(({ status }) => status === 'failed');
  const finished = latest.filter(({ status }) => status !== 'failed');
  const counted = groupBy(finished, (run) => periodLabel(monthOf(run))).flatMap(monthOrItsDays);
  const used = new Set([...counted, ...failed]);
  return { counted, failed, overlapping: all.filter((run) => !used.has(run)) };
}

/** As in the index, a month replaces its days, unless the month has no documents. */
function monthOrItsDays(runs: StoredRun[]): StoredRun[] {
  const month = runs.find(({ day }) => day === undefined);
  const days = runs.filter((run) => run !== month);
  return month && (month.status === 'succeeded' || days.length === 0) ? [month] : days;
}
