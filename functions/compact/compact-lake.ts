import { randomUUID } from 'node:crypto';
import { existsSync, realpathSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { logAlerts } from '../alerts/catalogue.ts';
import { overlapsSpan, periodLabel, type Span } from '../config/period.ts';
import { siteRules } from '../config/rules.ts';
import type { Settings } from '../config/settings.ts';
import type { Sites } from '../config/sites.ts';
import { type ColumnNeeds, columnsKept, TABLES, type Table } from '../lake/columns.ts';
import { daysOfFile, hasExactDays } from '../lake/days.ts';
import { inspectFiles, type LakeFile, readFooter } from '../lake/footers.ts';
import { listPeriod, listRunFiles, listSite, monthsOf, openLake, strayAlerts } from '../lake/listing.ts';
import {
  type ByTable,
  type Lake,
  monthFolder,
  type Partition,
  PUBLISHING_MARKER,
  versionsOf,
} from '../lake/partitions.ts';
import { coveredDays, rowsOf } from '../lake/rows.ts';
import { readSourceTable } from '../sources/read-table.ts';
import { existingSites, pickSource } from '../sources/source.ts';
import { openStore } from '../storage/open-store.ts';
import { readJson, type StoredObject, writeJson } from '../storage/store.ts';
import { digestOf } from '../support/digest.ts';
import { checkFormat, InputError, ignoring, LakeError, messageOf } from '../support/errors.ts';
import { sumOf } from '../support/lists.ts';
import { type Log, SILENT, trackProgress } from '../support/log.ts';
import { type DuckDb, type DuckDbOptions, withDuckDb } from '../support/sql/duckdb.ts';
import { COMPACTION_FORMAT, type Staged, stageTable } from './stage.ts';

export interface CompactRequest extends DuckDbOptions {
  readonly sites: Sites;
  readonly period?: Span | undefined;
  /** The new lake, which gets the folders `events` and `visits`. */
  readonly to: string;
  readonly narrow?: boolean | undefined;
  readonly fileBytes?: number | undefined;
  readonly dryRun?: boolean | undefined;
  readonly log?: Log;
}

export type MonthResult = { readonly site: number; readonly period: string } & (
  | CompactedMonth
  | { readonly status: 'failed'; readonly message: string }
);

/** Large enough that opening a file takes little time compared with reading it. */
const DEFAULT_FILE_BYTES = 256e6;

/** Compacts every chosen month, and continues after a month that fails. */
export async function compactLake(settings: Settings, request: CompactRequest): Promise<MonthResult[]> {
  const { period: span = {}, log = SILENT, narrow = false, fileBytes = DEFAULT_FILE_BYTES, dryRun = false } = request;
  const destination = { events: `${request.to}/events`, visits: `${request.to}/visits` };
  refuseOverlap(Object.values(settings.lake), Object.values(destination));
  const from = await openLake(settings.lake);
  const to = { events: await openStore(destination.events), visits: await openStore(destination.visits) };
  const rows = await readSourceTable(settings.sources);
  const sites = existingSites(rows, request.sites, (message) => log.warn(message, {}));

  const months: Partition[] = [];
  for (const site of sites) {
    const listed = await listSite(from, site);
    logAlerts(log, strayAlerts(listed.strays), { site });
    months.push(...monthsOf(listed).filter((month) => overlapsSpan(month, span)));
  }

  const steps = months.map(({ site }) => site);
  const onDone = trackProgress(log, 'Compacting', steps);
  return withDuckDb(request, async (duckDb) => {
    const compaction = { duckDb, from, to, narrow, fileBytes, dryRun };
    const results: MonthResult[] = [];
    for (const month of months) {
      const [site, period] = [month.site, periodLabel(month)];
      log.info(`Compacting ${period} of site ${site}`, { site, period });
      try {
        const needs = { source: pickSource(rows, site), rules: settings.rules };
        results.push({ site, period, ...(await compactMonth(compaction, month, needs)) });
      } catch (error) {
        results.push({ site, period, status: 'failed', message: messageOf(error) });
      }
      onDone(site);
    }
    return results;
  });
}

function refuseOverlap(sources: readonly string[], destinations: readonly string[]): void {
  const folder = (location: string): string => `${existsSync(location) ? realpathSync(location) : location}/`;
  const inside = destinations.find((destination) =>
    sources.some((source) => folder(destination).startsWith(folder(source))),
  );
  if (inside) {
    throw new InputError(`${inside} is inside the source lake, which is never changed. Name another lake with --out.`);
  }
}

interface Compaction {
  readonly duckDb: DuckDb;
  readonly from: Lake;
  readonly to: Lake;
  readonly narrow: boolean;
  readonly fileBytes: number;
  /** Rewrites and verifies, so that the sizes are exact, but publishes nothing. */
  readonly dryRun: boolean;
}

export interface Size {
  readonly files: number;
  readonly bytes: number;
}

interface CompactedMonth {
  readonly status: 'compacted' | 'already-done' | 'kept' | 'dry-run';
  readonly before: Size;
  readonly after: Size;
}

/** Says what a month of the new lake was made from. */
interface Manifest {
  readonly formatVersion: number;
  readonly madeFrom: string;
  readonly after: Size;
  readonly tables: Readonly<Record<string, Pick<Staged, 'rows' | 'checksum'>>>;
}

const MANIFEST = '_compaction.json';
const OUR_FILE = /\/month=\d+\/compacted-\d+\.parquet$/;

function sizeOf(files: ByTable<{ size: number }>): Size {
  const all = [...files.events, ...files.visits];
  return { files: all.length, bytes: sumOf(all, ({ size }) => size) };
}

async function compactMonth(compaction: Compaction, month: Partition, needs: ColumnNeeds): Promise<CompactedMonth> {
  const { duckDb, from, to, narrow, fileBytes, dryRun } = compaction;
  const files = await listRunFiles(from, month.site, month);
  const before = sizeOf(files);
  const rules = siteRules(needs);
  const madeFrom = digestOf([narrow, versionsOf(files), ...(narrow && rules.crawlers ? ['crawler columns'] : [])]);

  const published = await listPeriod(to, month.site, month);
  refuseForeignFiles(to, published);
  if (await isDone(to, month, madeFrom, sizeOf(published))) {
    return { status: 'already-done', before, after: sizeOf(published) };
  }

  const inspected = await inspectFiles(from, files, needs);
  if (await hasMoreDays(to, published, inspected)) return { status: 'kept', before, after: sizeOf(published) };
  const folder = join(duckDb.scratch, randomUUID());
  try {
    const stage = (table: Table): Promise<Staged> =>
      duckDb.connected((connection) =>
        stageTable(connection, from[table], table, inspected[table], {
          only: narrow ? columnsKept(table, rules) : undefined,
          fileBytes,
          folder,
        }),
      );
    const staged = { visits: await stage('visits'), events: await stage('events') };
    const after = sizeOf({ visits: staged.visits.files, events: staged.events.files });
    if (dryRun) return { status: 'dry-run', before, after };

    const tables = Object.fromEntries(
      TABLES.map((table) => [table, { rows: staged[table].rows, checksum: staged[table].checksum }]),
    );
    await publish(to, month, staged, published, { formatVersion: COMPACTION_FORMAT, madeFrom, after, tables });
    return { status: 'compacted', before, after };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function refuseForeignFiles(to: Lake, published: ByTable<StoredObject>): void {
  for (const table of TABLES) {
    const foreign = published[table].find(({ key }) => !OUR_FILE.test(key));
    if (foreign) {
      throw new InputError(
        `${to[table].locate(foreign.key)} is not from a compaction, and the month would be counted twice. Name another lake with --out.`,
      );
    }
  }
}

async function isDone(to: Lake, month: Partition, madeFrom: string, published: Size): Promise<boolean> {
  const key = monthFolder(month) + MANIFEST;
  const manifest = await readJson<Manifest>(to.events, key);
  if (!manifest || (await to.events.stat(monthFolder(month) + PUBLISHING_MARKER))) return false;
  checkFormat(manifest, COMPACTION_FORMAT, to.events.locate(key));
  const { files, bytes } = manifest.after;
  return manifest.madeFrom === madeFrom && files === published.files && bytes === published.bytes;
}

/**
 * S3 cannot replace several files at once, so runs refuse the month while the marker exists. Each compaction uses the
 * same file names, so a table of one file is always complete, even for a reader that ignores the marker.
 */
async function publish(
  to: Lake,
  month: Partition,
  staged: Record<Table, Staged>,
  earlier: ByTable<StoredObject>,
  manifest: Manifest,
): Promise<void> {
  const folder = monthFolder(month);
  await to.events.write(folder + PUBLISHING_MARKER, 'usage-stats compact is replacing the files of this month.\n');
  for (const table of TABLES) {
    const keys = staged[table].files.map((_, at) => `${folder}compacted-${at}.parquet`);
    for (const [at, { path }] of staged[table].files.entries()) await to[table].put(keys[at] ?? '', path);
    await to[table].remove(earlier[table].map(({ key }) => key).filter((key) => !keys.includes(key)));
  }
  await writeJson(to.events, folder + MANIFEST, manifest);
  await to.events.remove([folder + PUBLISHING_MARKER]);
}

/** After raw data has expired, the compacted month may be the only copy of its first days. */
async function hasMoreDays(to: Lake, published: ByTable<StoredObject>, source: ByTable<LakeFile>): Promise<boolean> {
  for (const table of TABLES) {
    const present = coveredDays(rowsOf(source)[table]);
    for (const file of published[table]) {
      // A file that cannot be read keeps nothing, and compacting again repairs it.
      const footer = await readFooter(to[table], file).catch(ignoring(LakeError));
      const days = footer ? daysOfFile(file, footer, table) : [];
      const known = footer && hasExactDays(file, footer) ? days : days.slice(0, 1);
      if (known.some((day) => !present.includes(day))) return true;
    }
  }
  return false;
}
