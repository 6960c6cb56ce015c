import { COUNTER_METRICS } from '../../config/counter.ts';
import { monthOf, periodLabel } from '../../config/period.ts';
import type { ItemPlaces } from '../../items/catalogue.ts';
import { type ItemGroup, ItemGroups } from '../../items/item-groups.ts';
import { type Known, KnownShare } from '../../items/known-share.ts';
import { type SourceRow, sourceName } from '../../sources/source.ts';
import { sumOf } from '../../support/lists.ts';
import { isoCountry } from '../usage/countries.ts';
import type { StoredPeriod, UsageReader } from '../usage/reader.ts';
import { type Coverage, coverageOf } from './coverage.ts';
import { readUsage } from './document-lines.ts';
import { CounterError, type CounterException, exception } from './exceptions.ts';
import { investigationsIn, passes, type ReportItem, reportItems, type UsageRow, UsageTable } from './report-items.ts';
import type { ReportRequest } from './request.ts';
import { needsItems } from './standard.ts';

/** One site, which COUNTER calls a platform. */
export interface Platform extends ItemPlaces {
  readonly platformId: string;
  readonly site: number;
  readonly name: string;
  readonly reader: UsageReader;
}

export interface CounterReport {
  readonly platform: Platform;
  readonly request: ReportRequest;
  readonly created: Date;
  readonly months: Coverage['months'];
  readonly exceptions: readonly CounterException[];
  /** About the site's items. They are for the operator, and are not part of the report. */
  readonly warnings: readonly string[];
  readonly isEmpty: boolean;
  /** In batches. Can be read only once. */
  readonly items: AsyncIterable<ReportItem[]>;
  /** The share of the investigations that belongs to known items. Call it after the items are read. */
  known(): Known;
}

/** The standard wants a name of at least 2 characters. */
export function platformName(sources: readonly SourceRow[], site: number): string {
  const name = sourceName(sources, site) ?? '';
  return name.length > 1 ? name : `Site ${site}`;
}

/** Reads all the usage before it calls `use`. So a failure to read never leaves half a report. */
export function withReport<Result>(
  platform: Platform,
  request: ReportRequest,
  now: Date,
  use: (report: CounterReport) => Promise<Result>,
): Promise<Result> {
  const groups = new ItemGroups<UsageRow>();
  return makeReport(groups, platform, request, now)
    .then(use)
    .finally(() => groups.close());
}

async function makeReport(
  groups: ItemGroups<UsageRow>,
  platform: Platform,
  request: ReportRequest,
  now: Date,
): Promise<CounterReport> {
  const coverage = coverageOf(await platform.reader.periods(platform.site), request, now);
  const catalogue = await groups.describe(platform, platform.site);
  const { warnings, isEmpty: hasNoItems } = catalogue;
  if (hasNoItems && needsItems(request.report)) {
    const remedy = `Set [COUNTER] ITEMS_FILE, or run "usage-stats harvest -s ${catalogue.toHarvest(platform.site)}"`;
    throw new CounterError(1030, `${request.report.id} needs to know which items are articles. ${remedy}.`);
  }
  const { months } = coverage;
  const table = new UsageTable(months.length, (identifier, row) => groups.add(identifier, row));
  await addUsage(table, platform, request, coverage, hasNoItems);
  table.flush();

  const share = new KnownShare();
  const known = (): Known => share.describe(platform.site, catalogue);
  const rest = reportItems(measured(groups.batches(), share), request, {
    platformId: platform.platformId,
    months: months.length,
  });
  // The header says whether there is any usage, so we need the first item now.
  const first = await rest.next();
  async function* items(): AsyncGenerator<ReportItem[]> {
    if (!first.done) yield first.value;
    yield* rest;
  }
  const isEmpty = Boolean(first.done);
  const noUsage = isEmpty ? whyEmpty(request, coverage, known()) : [];
  const exceptions = [...noUsage, ...coverage.exceptions, ...request.exceptions];
  return { platform, request, created: now, months, exceptions, warnings, isEmpty, items: items(), known };
}

async function* measured(
  batches: AsyncIterable<ItemGroup<UsageRow>[]>,
  share: KnownShare,
): AsyncGenerator<ItemGroup<UsageRow>[]> {
  for await (const groups of batches) {
    for (const { identifier, item, rows } of groups)
      share.add(identifier, sumOf(rows, investigationsIn), item !== undefined);
    yield groups;
  }
}

/** After 3030 a harvester never asks again. So it is not for usage that a filter missed because its items are unknown. */
function whyEmpty({ filters }: ReportRequest, coverage: Coverage, { isLow }: Known): CounterException[] {
  if (!coverage.hasCompleteMonth) return [];
  if (!isLow || !(filters.Data_Type ?? filters.YOP ?? filters.Author)) return [exception(3030)];
  const isSaid = coverage.exceptions.some(({ Code }) => Code === 3031);
  return isSaid ? [] : [exception(3031, 'Much of the usage belongs to items that are not described yet')];
}

async function addUsage(
  table: UsageTable,
  { reader, site }: Platform,
  request: ReportRequest,
  { periods, months }: Coverage,
  hasNoItems: boolean,
): Promise<void> {
  // With Granularity=Total, the standard puts all the usage under the first month.
  const labels = months.map(periodLabel);
  const positionOf = (period: StoredPeriod): number =>
    request.options.Granularity ? 0 : labels.indexOf(periodLabel(monthOf(period)));
  const positions = new Map(periods.map((period) => [period, positionOf(period)]));
  const add = (identifier: string, period: StoredPeriod, country: string, counts: readonly number[]): void =>
    table.add(identifier, country, positions.get(period) ?? 0, counts);
  const showsCountry = request.attributes.includes('Country_Code');
  const byCountry = showsCountry || request.filters.Country_Code !== undefined;
  if (!request.report.hasItems && hasNoItems && !byCountry) {
    // The totals are enough for this platform report, which saves the cluster from sending every document.
    for (const period of periods) {
      const totals = COUNTER_METRICS.map((name) => period.totals[name] ?? 0);
      add('all items', period, '', totals);
    }
    return;
  }
  for await (const documents of reader.read(site, periods)) {
    const { period } = documents;
    for await (const batch of readUsage(documents, { metrics: COUNTER_METRICS, byCountry })) {
      for (const { identifier, counts, byCountry: entries } of batch) {
        if (!byCountry) add(identifier, period, '', counts);
        for (const entry of entries) {
          const country = isoCountry(entry.code);
          if (passes(request, 'Country_Code', country))
            add(identifier, period, showsCountry ? country : '', entry.counts);
        }
      }
    }
  }
}
