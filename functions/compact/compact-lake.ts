import { existsSync, realpathSync } from 'node:fs';
import { periodLabel } from '../config/period.ts';
import type { Settings } from '../config/settings.ts';
import { listSite, monthsOf, openLake } from '../lake/listing.ts';
import { strayAlerts } from '../lake/strays.ts';
import { readSourceTable } from '../sources/read-table.ts';
import { pickSource, type SourceRow, sitesOf } from '../sources/source.ts';
import { openStore } from '../storage/open-store.ts';
import { InputError, messageOf } from '../support/errors.ts';
import { type DuckDbOptions, withDuckDb } from '../support/sql/duckdb.ts';
import { type CompactedMonth, compactMonth } from './compact-month.ts';

export interface CompactRequest extends DuckDbOptions {
  readonly sites: readonly number[] | 'all';
  readonly year?: number | undefined;
  readonly month?: number | undefined;
  /** The new lake, which gets the folders `events` and `visits`. */
  readonly to: string;
  readonly narrow?: boolean | undefined;
  readonly fileBytes?: number | undefined;
  readonly dryRun?: boolean | undefined;
  readonly onMonth?: (site: number, period: string) => void;
  readonly onWarning?: (message: string) => void;
}

export type MonthResult = { readonly site: number; readonly period: string } & (
  | CompactedMonth
  | { readonly status: 'failed'; readonly message: string }
);

/** Large enough that opening a file takes little time compared with reading it. */
const DEFAULT_FILE_BYTES = 256e6;

/** Compacts every chosen month, and continues after a month that fails. */
export async function compactLake(settings: Settings, request: CompactRequest): Promise<MonthResult[]> {
  const { year, month, narrow = false, fileBytes = DEFAULT_FILE_BYTES, dryRun = false } = request;
  const destination = { events: `${request.to}/events`, visits: `${request.to}/visits` };
  refuseOverlap(Object.values(settings.lake), Object.values(destination));
  const from = await openLake(settings.lake);
  const to = { events: await openStore(destination.events), visits: await openStore(destination.visits) };
  const rows = await readSourceTable(settings.sources);
  const sites = request.sites === 'all' ? sitesOf(rows) : existingSites(rows, request.sites);

  return withDuckDb(request, async (duckDb) => {
    const compaction = { duckDb, from, to, narrow, fileBytes, dryRun };
    const results: MonthResult[] = [];
    for (const site of sites) {
      const listed = await listSite(from, site);
      for (const { message } of strayAlerts(listed.strays)) request.onWarning?.(message);
      const chosen = monthsOf(listed).filter((at) => at.year === (year ?? at.year) && at.month === (month ?? at.month));
      for (const partition of chosen) {
        const period = periodLabel(partition);
        request.onMonth?.(site, period);
        try {
          const needs = { source: pickSource(rows, site), rules: settings.rules };
          results.push({ site, period, ...(await compactMonth(compaction, partition, needs)) });
        } catch (error) {
          results.push({ site, period, status: 'failed', message: messageOf(error) });
        }
      }
    }
    return results;
  });
}

/** From a range of sites, only those in the source table are used. */
function existingSites(rows: readonly SourceRow[], sites: readonly number[]): number[] {
  const known = sitesOf(rows).filter((site) => sites.includes(site));
  return known.length > 0 ? known : sites.map((site) => pickSource(rows, site).site);
}

function refuseOverlap(sources: readonly string[], destinations: readonly string[]): void {
  const folder = (location: string): string => `${existsSync(location) ? realpathSync(location) : location}/`;
  const inside = destinations.find((destination) =>
    sources.some((source) => folder(destination).startsWith(folder(source))),
  );
  if (inside) {
    throw new InputError(`${inside} is inside the source lake, which is never changed. Name another lake with --to.`);
  }
}
