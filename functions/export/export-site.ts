import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { type Alert, alertOf } from '../alerts/catalogue.ts';
import { monthOfDay } from '../config/period.ts';
import { TABLES, type Table } from '../lake/columns.ts';
import { EXPORT_FILE, type Lake } from '../lake/partitions.ts';
import { localPath } from '../storage/open-store.ts';
import { readRequired } from '../storage/store.ts';
import { LakeError } from '../support/errors.ts';
import { groupBy, mapToTheEnd, sumOf } from '../support/lists.ts';
import type { DuckDb } from '../support/sql/duckdb.ts';
import { describeDayRanges } from './days.ts';
import { type DayRecord, Manifest } from './manifest.ts';
import { describeMissingColumn } from './matomo.ts';
import { isSameTally, type Plan, planSite, type Scope, silenceAlerts } from './plan.ts';
import { DayReader } from './read-day.ts';
import { keyOfDay, listSiteFiles, markerOfMonth, type SiteFiles } from './site-files.ts';
import type { SiteLog } from './site-log.ts';
import { type EarlierDay, type StagedDay, stageDay } from './stage-day.ts';

export interface SiteExport extends Scope {
  readonly log: SiteLog;
  readonly lake: Lake;
  readonly duckDb: DuckDb;
  readonly dryRun: boolean;
  readonly maxSilentDays: number | undefined;
  progress(text: string): void;
}

export interface DayResult {
  readonly day: string;
  /** In a dry run, `rewritten` means that the day would be read and compared. */
  readonly status: 'new' | 'rewritten' | 'unchanged';
  readonly events: number;
  readonly erasedVisits: number;
  /** Visits that Matomo has deleted as old, and that stay in the lake. */
  readonly keptVisits: number;
}

export interface SiteResult extends Pick<Plan, 'expired' | 'foreign' | 'doubled'> {
  readonly daysChecked: number;
  /** The days that were read from Matomo. */
  readonly days: readonly DayResult[];
  readonly alerts: readonly Alert[];
}

interface Job extends SiteExport {
  readonly manifest: Manifest;
  readonly files: SiteFiles;
  readonly plan: Plan;
  readonly reader: DayReader;
}

interface ReadyDay extends StagedDay {
  readonly day: string;
  readonly record: DayRecord;
}

const UPLOADS_AT_ONCE = 8;

export async function exportSite(request: SiteExport): Promise<SiteResult> {
  const { log, lake, dryRun } = request;
  const manifest = await Manifest.read(lake.events, log.site);
  const files = await listSiteFiles(lake, log.site, manifest);
  const plan = await planSite(log, files, manifest, request);
  const job = { ...request, manifest, files, plan, reader: new DayReader(log) };
  const planned = (day: string): DayResult =>
    resultOf(job, day, { changed: TABLES, events: plan.tallies.get(day)?.events ?? 0, erasedVisits: 0, keptVisits: 0 });
  const days = dryRun ? plan.due.map(planned) : await manifest.whileHeld(() => carryOut(job));
  const [{ tallies, expired, foreign, doubled }, { site, missingIdentifier: column }] = [plan, log];
  const alerts = [
    ...(column ? [alertOf('export-setup', describeMissingColumn(column, site), { site })] : []),
    ...(doubled[0]
      ? [alertOf('two-exporters', `Another exporter also wrote ${describeDayRanges(doubled)}.`, { site })]
      : []),
    ...silenceAlerts(site, plan, request.now, request.maxSilentDays),
  ];
  return { daysChecked: tallies.size, days, expired, foreign, doubled, alerts };
}

function resultOf({ files }: Job, day: string, staged: Omit<StagedDay, 'paths'>): DayResult {
  const { changed, events, erasedVisits, keptVisits } = staged;
  const status = changed.length === 0 ? 'unchanged' : files.own.events.has(day) ? 'rewritten' : 'new';
  return { day, status, events, erasedVisits, keptVisits };
}

async function carryOut(job: Job): Promise<DayResult[]> {
  const { log, lake, duckDb, plan, files } = job;
  for (const day of plan.doubled) await setAside(job, day);
  const results: DayResult[] = [];
  for (const days of groupBy(plan.due, monthOfDay)) {
    const folder = mkdtempSync(join(duckDb.scratch, `${log.site}-`));
    try {
      const ready = await stageDays(job, days, folder);
      await publishMonth(job, monthOfDay(days[0]), ready);
      results.push(...ready.map((day) => resultOf(job, day.day, day)));
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  }
  for (const table of TABLES) await lake[table].remove(files.leftovers[table]);
  return results;
}

/** Our file may hold rows that no other copy has, so it is hidden and not deleted. */
async function setAside({ log, lake, files }: Job, day: string): Promise<void> {
  for (const table of TABLES.toReversed().filter((table) => files.own[table].has(day))) {
    const key = keyOfDay(log.site, day);
    await lake[table].write(keyOfDay(log.site, day, `_${EXPORT_FILE}`), await readRequired(lake[table], key));
    await lake[table].remove([key]);
  }
}

/** Matomo sends one day while DuckDB converts the day before it. */
async function stageDays(job: Job, days: readonly string[], folder: string): Promise<ReadyDay[]> {
  const { log, duckDb, plan, manifest } = job;
  const newestVisit = await log.newestVisit();
  const ready: ReadyDay[] = [];
  let converting: Promise<unknown> = Promise.resolve();
  let quietDay: Promise<StagedDay> | undefined;
  try {
    for (const day of days) {
      const done = sumOf(plan.due, (other) => Number(other < day));
      job.progress(`site ${log.site}, day ${done + 1} of ${plan.due.length}`);
      const read = await job.reader.read(day, plan.tallies.get(day), folder);
      // After the rows, so that a deletion of old logs that runs meanwhile cannot look like an erasure.
      const earlier = await earlierDay(job, day, folder);
      await converting;
      const stage = (): Promise<StagedDay> =>
        duckDb.connected((connection) => stageDay(connection, log, read, earlier));
      const isQuiet = read.events === 0 && !earlier;
      if (isQuiet) quietDay ??= stage();

      const record: DayRecord = {
        ...{ events: read.events, idSum: read.idSum, layout: log.layout, newestVisit },
        visitEnds: Object.fromEntries(read.visitEnds.map((end) => [end, plan.tallies.get(end)?.visits ?? ''])),
        // The plan has not seen the latest hits, so the next export must look for the other days of their visits.
        state: isSameTally(read, plan.tallies.get(day) ?? { events: -1, idSum: '' }) ? undefined : 'due',
      };
      // On AWS it is a write that starts a run, so the files of a killed export are written again.
      const isForced = job.force || manifest.days[day]?.state === 'writing';
      converting = ((isQuiet && quietDay) || stage()).then(
        ({ keptUntil, ...staged }) =>
          ready.push({ ...staged, ...(isForced && { changed: TABLES }), day, record: { ...record, keptUntil } }),
        (error: unknown) =>
          Promise.reject(error instanceof LakeError ? new LakeError(`${day}: ${error.message}`) : error),
      );
      // The next turn of the loop reports a failure.
      converting.catch(() => {});
    }
  } finally {
    await converting;
  }
  return ready;
}

async function earlierDay(job: Job, day: string, folder: string): Promise<EarlierDay | undefined> {
  const { log, lake, files, manifest, allowShrink } = job;
  if (!TABLES.every((table) => files.own[table].has(day))) return undefined;
  const key = keyOfDay(log.site, day);
  const pathOf = (table: Table): Promise<string> =>
    localPath(lake[table], key, join(folder, `${day}-${table}-earlier.parquet`));
  const { newestVisit, keptUntil } = manifest.days[day] ?? {};
  return {
    paths: { visits: await pathOf('visits'), events: await pathOf('events') },
    oldestSurvivor: await log.oldestVisit(newestVisit ?? Number.MAX_SAFE_INTEGER),
    history: newestVisit === undefined ? undefined : { keptUntil },
    allowShrink,
  };
}

/**
 * A store cannot replace two files at once, so runs refuse the month while the marker is there. A run that listed the
 * files before that has their old versions in its fingerprint, and is due again.
 */
async function publishMonth({ log, lake, manifest }: Job, month: string, days: readonly ReadyDay[]): Promise<void> {
  const changed = days.filter((day) => day.changed.length > 0);
  if (changed.length > 0) {
    for (const { day, record } of changed) manifest.days[day] = { ...record, state: 'writing' };
    await manifest.save();
    const marker = markerOfMonth(log.site, month);
    await lake.events.write(marker, 'usage-stats export is changing the files of this month.\n');
    // The visits go first. After a kill, they decide which events of the old file are kept.
    for (const table of TABLES) {
      const put = ({ day, paths }: ReadyDay): Promise<void> => lake[table].put(keyOfDay(log.site, day), paths[table]);
      const ofTable = changed.filter((day) => day.changed.includes(table));
      // No upload may still be running when a failure ends the lease.
      await mapToTheEnd(ofTable, put, UPLOADS_AT_ONCE);
    }
    await lake.events.remove([marker]);
  }
  for (const { day, record } of days) manifest.days[day] = record;
  await manifest.save();
}
