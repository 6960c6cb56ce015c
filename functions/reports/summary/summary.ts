// The exact figures of a usage report: sums by site, country and item. DuckDB adds them up.

import type { Level } from '../../config/level.ts';
import type { Totals } from '../../identifiers/scope.ts';
import { Catalogue, type ItemPlaces } from '../../items/catalogue.ts';
import { rowsOfSite, sourceName } from '../../sources/source.ts';
import { compareText } from '../../support/disk-sorter.ts';
import { mapToTheEnd } from '../../support/lists.ts';
import { withConnection } from '../../support/sql/duckdb.ts';
import { isoCountry, UNKNOWN_COUNTRY } from '../usage/countries.ts';
import {
  compareCounts,
  isWithin,
  type MonthRange,
  type StoredPeriod,
  sumTotals,
  type UsageReader,
} from '../usage/reader.ts';
import { Database } from './database.ts';
import { DocumentSums, type SiteSums } from './document-sums.ts';
import { type ItemSums, sumItems } from './item-sums.ts';
import { findTopItems, type TopItem } from './top-items.ts';

interface SiteUsage {
  readonly site: number;
  readonly name: string | undefined;
  readonly level: Level;
  /** The ISO code of the site's own country. */
  readonly country: string;
  /** Every stored period, also outside the report's range. */
  readonly history: readonly StoredPeriod[];
  readonly periods: readonly StoredPeriod[];
  readonly totals: Totals;
  /** By the ISO code of the visitor's country, most used first. */
  readonly countries: readonly { readonly code: string; readonly counts: readonly number[] }[];
}

export interface SiteSummary extends SiteUsage, ItemSums {
  readonly topItems: readonly TopItem[];
}

export interface Summary {
  /** Every list of counts is in this order. */
  readonly metrics: readonly string[];
  readonly sites: readonly SiteSummary[];
  /** Empty in a report of one site. */
  readonly topItems: readonly TopItem[];
  /** Has every row of `items` and `authors`. */
  readonly database: Database;
  /** About the file of items. */
  readonly warnings: readonly string[];
}

interface Options extends ItemPlaces {
  readonly reader: UsageReader;
  readonly range: MonthRange;
  readonly metrics: readonly string[];
  onSiteRead(site: number): void;
}

/** While the cluster answers about one site, we work on another. */
const SITES_AT_ONCE = 4;

/** Above this, DuckDB uses TMPDIR. Each thread needs its own share. */
const LIMITS = { memoryLimitBytes: 400 * 2 ** 20, maxThreads: 4 };

export function withSummary<Result>(
  ids: readonly number[],
  options: Options,
  use: (summary: Summary) => Promise<Result>,
): Promise<Result> {
  const { metrics } = options;
  return withConnection(async (connection, scratch) => {
    const database = new Database(connection, scratch, metrics);
    const catalogue = await Catalogue.open(options, ids);
    try {
      const usage = await readSites(database, ids, options);
      const { network, bySite } = await findTopItems(database, catalogue, usage);
      const items = await sumItems(database, catalogue, ids);
      const sites = usage.map((site, at) => ({ ...site, ...(items[at] as ItemSums), topItems: bySite[at] ?? [] }));
      return await use({ metrics, sites, topItems: network, database, warnings: catalogue.warnings });
    } finally {
      catalogue.close();
    }
  }, LIMITS);
}

async function readSites(database: Database, ids: readonly number[], options: Options): Promise<SiteUsage[]> {
  const { reader, range, onSiteRead } = options;
  const sums = await DocumentSums.start(database, ids.length);
  const read = async (site: number, at: number): Promise<StoredPeriod[]> => {
    const stored = await reader.periods(site);
    for await (const documents of reader.read(
      site,
      stored.filter((period) => isRead(period, range)),
    )) {
      await sums.add(at, documents);
    }
    onSiteRead(site);
    return stored;
  };
  const stored = await mapToTheEnd(ids, read, SITES_AT_ONCE);
  await sums.end();
  return ids.map((site, at) => siteUsage(site, stored[at] ?? [], sums.sites[at] as SiteSums, options));
}

const isRead = (period: StoredPeriod, range: MonthRange): boolean => isWithin(period, range) && period.hasDocuments;

function siteUsage(
  site: number,
  stored: readonly StoredPeriod[],
  { byPeriod, byCountry, itemCountry }: SiteSums,
  { range, metrics, sources }: Options,
): SiteUsage {
  // A run may have changed the index since we listed its periods. With these sums, all parts of a report still agree.
  const history = stored.map((period) => {
    const totals = Object.keys(period.totals).map((name) => [name, byPeriod.get(period)?.[metrics.indexOf(name)] ?? 0]);
    return isRead(period, range) ? { ...period, totals: Object.fromEntries(totals) } : period;
  });
  const periods = history.filter((period) => isWithin(period, range));
  const [row] = rowsOfSite(sources, site);
  const type = row?.type.trim().toUpperCase() ?? '';
  const level = /^[RNL]$/.test(type) ? (type as Level) : (history.findLast((period) => period.level)?.level ?? 'R');
  return {
    ...{ site, name: sourceName(sources, site), level, history, periods },
    country: level === 'L' ? UNKNOWN_COUNTRY : isoCountry(row?.country_iso.trim() ?? itemCountry),
    totals: sumTotals(periods.map(({ totals }) => totals)),
    countries: [...byCountry]
      .map(([code, counts]) => ({ code, counts }))
      .filter(({ counts }) => counts.some(Boolean))
      .sort((a, b) => compareCounts(a.counts, b.counts) || compareText(a.code, b.code)),
  };
}
