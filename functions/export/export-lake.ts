// `usage-stats export`: makes the lake agree with Matomo's database, site by site.

import { availableParallelism } from 'node:os';
import pMap from 'p-map';
import { type Alert, alertOf, logAlerts } from '../alerts/catalogue.ts';
import type { MatomoSettings } from '../config/matomo.ts';
import { DAY_MS, periodEnd, periodStart, type Span } from '../config/period.ts';
import type { Settings } from '../config/settings.ts';
import type { Sites } from '../config/sites.ts';
import type { Lake } from '../lake/partitions.ts';
import { readSourceTable } from '../sources/read-table.ts';
import { existingSites, pickSource } from '../sources/source.ts';
import { openStore } from '../storage/open-store.ts';
import { ConfigError, InputError, messageOf, type NamedFailure, namedFailure } from '../support/errors.ts';
import { type Log, SILENT, trackProgress } from '../support/log.ts';
import { withDuckDb } from '../support/sql/duckdb.ts';
import { dayAt } from './days.ts';
import { exportSite, type SiteResult } from './export-site.ts';
import { missingIndexWarnings, withMatomo } from './matomo.ts';
import type { Scope } from './plan.ts';
import { SiteLog } from './site-log.ts';

export interface ExportRequest {
  readonly sites: Sites;
  readonly period?: Span | undefined;
  readonly lookBackDays?: number | undefined;
  /** Writes every day again, also one that was removed from the lake. */
  readonly force?: boolean | undefined;
  /** Takes every visit that Matomo no longer has as erased. */
  readonly allowShrink?: boolean | undefined;
  readonly dryRun?: boolean | undefined;
  /** How many sites are read at once. */
  readonly concurrency?: number | undefined;
  readonly now?: number;
  readonly log?: Log;
  /** By default, the lake of the settings. */
  readonly lake?: Lake;
}

export type SiteOutcome = { readonly site: number } & (SiteResult | { readonly error: NamedFailure });

export interface ExportReport {
  readonly dryRun: boolean;
  readonly sites: readonly SiteOutcome[];
  /** Those of the sites too. */
  readonly alerts: readonly Alert[];
}

/** DuckDB holds one day. A larger day goes to TMPDIR. */
const MEMORY_BYTES_PER_SITE = 160 * 2 ** 20;

const REPEATED_VISITS =
  'A visit is written into each day on which it has events, and COUNT_REPEATED_VISITS counts each copy in a month. Turn it off.';

/** Continues after a site that fails. */
export async function exportLake(
  settings: Settings,
  server: MatomoSettings,
  request: ExportRequest,
): Promise<ExportReport> {
  const { dryRun = false, concurrency = 1, log = SILENT } = request;
  if (concurrency < 1) throw new InputError('--concurrency must be at least 1.');
  const scope = scopeOf(request, server);
  const lake = request.lake ?? {
    events: await openStore(settings.lake.events),
    visits: await openStore(settings.lake.visits),
  };
  if (lake.events.locate('') === lake.visits.locate('')) {
    throw new ConfigError('EVENTS_PATH and VISITS_PATH name the same folder. Give each table its own.');
  }
  const rows = await readSourceTable(settings.sources);
  const sites = existingSites(rows, request.sites);

  // A wrong password is reported once, and not for each site.
  const warnings = await withMatomo(server, async (matomo) => missingIndexWarnings(matomo));
  if (settings.rules.countRepeatedVisits) warnings.push(REPEATED_VISITS);

  // A day is too small to share among threads, which would only take the cores from the database.
  const options = { memoryLimitBytes: MEMORY_BYTES_PER_SITE * concurrency, lanes: availableParallelism() };
  return withDuckDb(options, async (duckDb) => {
    if (!dryRun) duckDb.warmUp();
    const onDone = trackProgress(log, 'Exporting', sites);
    const progress = onDone.detail;
    const outcomeOf = async (site: number): Promise<SiteOutcome> => {
      progress(`site ${site}`);
      try {
        return await withMatomo(server, async (matomo) => {
          const siteLog = await SiteLog.open(matomo, pickSource(rows, site), settings.rules);
          const { maxSilentDays } = settings.quality;
          return {
            site,
            ...(await exportSite({ ...scope, log: siteLog, lake, duckDb, dryRun, maxSilentDays, progress })),
          };
        });
      } catch (error) {
        log.error(`Site ${site}: ${messageOf(error)}`, { site });
        return { site, error: namedFailure(error) };
      } finally {
        onDone(site);
      }
    };
    const outcomes = await pMap(sites, outcomeOf, { concurrency });
    const ofSites = outcomes.flatMap((outcome) => ('error' in outcome ? [] : outcome.alerts));
    const alerts = [...warnings.map((one) => alertOf('export-setup', one)), ...ofSites];
    logAlerts(log, alerts);
    return { dryRun, sites: outcomes, alerts };
  });
}

function scopeOf(request: ExportRequest, { firstDay }: MatomoSettings): Scope {
  const { period, lookBackDays, force = false, allowShrink = false, now = Date.now() } = request;
  if (period && lookBackDays !== undefined) throw new InputError('Give either --look-back or --period, not both.');
  if (allowShrink && !(period?.from && period.to)) {
    throw new InputError('--allow-shrink removes rows that Matomo no longer has. Name their days with --period.');
  }
  const lookBack = lookBackDays === undefined ? 0 : now - lookBackDays * DAY_MS;
  const start = Math.max(Date.parse(firstDay), period?.from ? periodStart(period.from).getTime() : lookBack);
  const end = period?.to ? periodEnd(period.to).getTime() - 1 : now;
  return { firstDay: dayAt(start), lastDay: dayAt(end), now, force, allowShrink };
}
