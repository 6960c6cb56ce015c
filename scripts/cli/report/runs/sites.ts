import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import type { Level } from '../../../../functions/config/level.ts';
import { monthOf, periodLabel } from '../../../../functions/config/period.ts';
import type { Totals } from '../../../../functions/identifiers/scope.ts';
import { DOCUMENTS_FILE, RECORD_FILE, RECORD_FORMAT, type RunRecord } from '../../../../functions/run/record.ts';
import { WORK_FOLDERS } from '../../../../functions/run/work-folders.ts';
import { groupBy, sortedBy } from '../../../../functions/support/lists.ts';
import { entriesOf, readStored, type StoredKind } from '../read-stored.ts';

interface StoredRun extends RunRecord {
  /** The file of its documents, if it succeeded and they are there. */
  readonly documentsPath?: string | undefined;
}

export interface Site {
  readonly site: number;
  readonly level: Level | undefined;
  /** The runs that the figures come from, oldest period first. No two of them cover the same day. */
  readonly counted: readonly StoredRun[];
  readonly failed: readonly StoredRun[];
  /** How many runs are left out because another covers the same days. */
  readonly overlapping: number;
  readonly totals: Totals;
  /** The metrics above zero at this site. For example, an aggregator has no downloads. */
  readonly metrics: readonly string[];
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

/** The runs in the output of `run` or `backfill`, or in a work folder, by site. */
export function readSites(folder: string): Site[] {
  const runs = [folder, ...entriesOf(join(folder, WORK_FOLDERS.runs)).flatMap(entriesOf)].flatMap(readRun);
  return groupBy(runs, ({ site }) => site)
    .map(toSite)
    .sort((a, b) => a.site - b.site);
}

export function sumTotals(parts: readonly (Totals | undefined)[]): Totals {
  const sums = new Map<string, number>();
  for (const [name, count] of parts.flatMap((part) => Object.entries(part ?? {}))) {
    sums.set(name, (sums.get(name) ?? 0) + count);
  }
  return Object.fromEntries(sums);
}

function readRun(folder: string): StoredRun[] {
  if (!existsSync(join(folder, RECORD_FILE))) return [];
  const record = readStored<RunRecord>(join(folder, RECORD_FILE), RUN_RECORD);
  const path = join(folder, DOCUMENTS_FILE);
  // Beside a failed run, the documents are an earlier run's.
  return [{ ...record, documentsPath: record.status === 'succeeded' && existsSync(path) ? path : undefined }];
}

function toSite(all: [StoredRun, ...StoredRun[]]): Site {
  const latest = groupBy(sortedBy(all, periodLabel), periodLabel).map((runs) =>
    runs.reduce((a, b) => (a.startedAt > b.startedAt ? a : b)),
  );
  const failed = latest.filter(({ status }) => status === 'failed');
  const finished = latest.filter(({ status }) => status !== 'failed');
  const counted = groupBy(finished, (run) => periodLabel(monthOf(run))).flatMap(monthOrItsDays);
  const totals = sumTotals(counted.map((run) => run.totals));
  return {
    site: all[0].site,
    level: latest.findLast(({ level }) => level)?.level,
    counted,
    failed,
    overlapping: all.length - failed.length - counted.length,
    totals,
    metrics: Object.keys(totals).filter((metric) => totals[metric]),
  };
}

/** As in the index, a month replaces its days, unless the month has no documents. */
function monthOrItsDays(runs: StoredRun[]): StoredRun[] {
  const month = runs.find(({ day }) => day === undefined);
  const days = runs.filter((run) => run !== month);
  return month && (month.status === 'succeeded' || days.length === 0) ? [month] : days;
}
