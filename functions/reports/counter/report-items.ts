import { hash } from 'node:crypto';
import type { DataType } from '../../items/data-types.ts';
import type { Item } from '../../items/item.ts';
import type { ItemGroup } from '../../items/item-groups.ts';
import { sortedBy, unique } from '../../support/lists.ts';
import { nameKey } from '../../support/text/csv-form.ts';
import type { ReportRequest } from './request.ts';
import { ACCESS, type FilterName, isText, METRIC_TYPES } from './standard.ts';

/**
 * The usage of one item from one country, which is empty unless the report shows it. Each month with usage follows as
 * its position in the reporting period and its four counts.
 */
export type UsageRow = [country: string, ...months: number[]];

const METRICS = METRIC_TYPES.length;
/** The counts take at most 64 MiB, and the identifiers about half of that. */
const LIMITS = { counts: 2 ** 24, rows: 350_000 };

/**
 * Adds up documents in memory, and passes on its rows when it is full. So an item with usage in 12 months, or on 365
 * days, is sorted as one row. An item may still be passed on more than once.
 */
export class UsageTable {
  readonly #months: number;
  readonly #passOn: (identifier: string, row: UsageRow) => void;
  readonly #counts: Uint32Array;
  /** Where each row starts in the counts, by country and identifier. */
  readonly #starts = new Map<string, Map<string, number>>();
  #used = 0;

  constructor(months: number, passOn: (identifier: string, row: UsageRow) => void, maxRows = LIMITS.rows) {
    this.#months = months;
    this.#passOn = passOn;
    const width = months * METRICS;
    this.#counts = new Uint32Array(width * Math.min(maxRows, Math.floor(LIMITS.counts / width)));
  }

  add(identifier: string, country: string, month: number, counts: readonly number[]): void {
    if (!counts.some(Boolean)) return;
    const start = this.#starts.get(country)?.get(identifier) ?? this.#newRow(identifier, country);
    const first = start + month * METRICS;
    for (let at = 0; at < METRICS; at++) this.#counts[first + at] = (this.#counts[first + at] ?? 0) + (counts[at] ?? 0);
  }

  flush(): void {
    for (const [country, starts] of this.#starts) {
      for (const [identifier, start] of starts) this.#passOn(identifier, this.#rowAt(start, country));
    }
    this.#starts.clear();
    this.#counts.fill(0, 0, this.#used);
    this.#used = 0;
  }

  #newRow(identifier: string, country: string): number {
    if (this.#used === this.#counts.length) this.flush();
    const start = this.#used;
    this.#used += this.#months * METRICS;
    this.#starts.set(country, (this.#starts.get(country) ?? new Map<string, number>()).set(identifier, start));
    return start;
  }

  #rowAt(start: number, country: string): UsageRow {
    const row: UsageRow = [country];
    for (let month = 0; month < this.#months; month++) {
      const at = start + month * METRICS;
      let hasUsage = false;
      for (let metric = 0; metric < METRICS; metric++) hasUsage ||= this.#counts[at + metric] !== 0;
      if (!hasUsage) continue;
      row.push(month);
      for (let metric = 0; metric < METRICS; metric++) row.push(this.#counts[at + metric] ?? 0);
    }
    return row;
  }
}

/** Adds a row to a list of counts by month for each metric. */
export function addRow(byMetric: readonly number[][], row: UsageRow): void {
  for (let at = 1; at < row.length; at += 1 + METRICS) {
    const month = row[at] as number;
    for (let metric = 0; metric < METRICS; metric++) {
      const byMonth = byMetric[metric] as number[];
      byMonth[month] = (byMonth[month] ?? 0) + (row[at + 1 + metric] as number);
    }
  }
}

/** Total_Item_Investigations, the first metric, over all the row's months. */
export function investigationsIn(row: UsageRow): number {
  let sum = 0;
  for (let at = 2; at < row.length; at += 1 + METRICS) sum += row[at] as number;
  return sum;
}

// Sums and filters the usage of a report. The JSON and the tabular form are both written from the result.

export const UNKNOWN_YEAR = '0001';
const MAX_AUTHORS = 3;
const UNSAFE_IN_URI = /[[\]{}|\\^`]|%(?![\da-f]{2})|(?<=#.*)#/gi;

/** An item of an item report, or the one entry of a platform report. */
export interface ReportItem extends Pick<Item, 'title' | 'authors' | 'publisher' | 'date' | 'year' | 'doi' | 'url'> {
  readonly proprietaryId?: string;
  readonly usage: readonly AttributeUsage[];
}

export interface AttributeUsage {
  readonly dataType: DataType;
  readonly country: string;
  /** Each requested metric that is not zero, with its count for every month. */
  readonly metrics: readonly (readonly [type: string, byMonth: number[]])[];
}

/** By data type and country. */
type Sums = Map<string, { dataType: DataType; country: string; byMetric: number[][] }>;

export const passes = ({ filters }: ReportRequest, name: FilterName, value: string): boolean =>
  filters[name]?.includes(value) ?? true;

/** Yields no empty batch. */
export async function* reportItems(
  batches: AsyncIterable<ItemGroup<UsageRow>[]>,
  request: ReportRequest,
  { platformId, months }: { platformId: string; months: number },
): AsyncGenerator<ReportItem[]> {
  if (!Object.entries(ACCESS).every(([name, value]) => passes(request, name as FilterName, value))) return;
  const sums: Sums = new Map();
  const nameOf = itemNamer();
  for await (const groups of batches) {
    const items: ReportItem[] = [];
    for (const { identifier, item = {}, rows } of groups) {
      // A line break is not allowed in an id, and an id must not be empty.
      const id =
        identifier.replace(/[\p{Cc}\u2028\u2029]/gu, encodeURIComponent).replace(/^\s*$/, encodeURI) || '(empty)';
      const proprietaryId = `${platformId}:${id}`;
      if (!isWanted(request, item, [identifier, proprietaryId])) continue;
      addRows(sums, item.type ?? 'Unspecified', rows, months);
      if (!request.report.hasItems) continue;
      const usage = usageOf(sums, request);
      sums.clear();
      if (usage.length === 0) continue;
      const { publisher, date, year, doi } = item;
      const [title, authors, url] = [nameOf(item, id), authorsOf(item), uriOf(item)];
      items.push({ title, authors, publisher, date, year, doi, url, proprietaryId, usage });
    }
    if (items.length > 0) yield items;
  }
  const usage = usageOf(sums, request);
  if (usage.length > 0) yield [{ usage }];
}

/** The schema takes up to 3 different authors, of at least 2 characters each. */
const authorsOf = ({ authors }: Item): string[] | undefined =>
  authors && unique(authors.filter(isText)).slice(0, MAX_AUTHORS);

/** The schema is stricter about an address than browsers are. */
const uriOf = ({ url }: Item): string | undefined =>
  url && URL.canParse(url) ? new URL(url).href.replace(UNSAFE_IN_URI, encodeURIComponent) : undefined;

/**
 * The COUNTER 5.1 Harvester ignores the proprietary id, so items that look the same overwrite each other there.
 * An item with no title is named by its id, and one that looks like an earlier item gets its id after its title.
 */
function itemNamer(): (item: Item, id: string) => string {
  const seen = new Set<string>();
  return ({ title, doi, url, type, year }, id) => {
    if (!title?.trim()) return id;
    const look = hash('sha1', [title, doi, url, type ?? 'Unspecified', year].join('\n'), 'binary');
    if (seen.has(look)) return `${title} (${id})`;
    seen.add(look);
    return title;
  };
}

function isWanted(request: ReportRequest, item: Item, ids: readonly string[]): boolean {
  const { type, doi, authors = [], year = UNKNOWN_YEAR } = item;
  const { YOP: years, Item_ID: [id] = [], Author: [author] = [] } = request.filters;
  return (
    passes(request, 'Data_Type', type ?? 'Unspecified') &&
    (years?.some((span) => year >= span.slice(0, 4) && year <= span.slice(-4)) ?? true) &&
    (author === undefined || authors.some((name) => nameKey(name) === nameKey(author))) &&
    (id === undefined || ids.includes(id) || id.toLowerCase() === doi?.toLowerCase())
  );
}

function addRows(sums: Sums, dataType: DataType, rows: readonly UsageRow[], months: number): void {
  for (const row of rows) {
    const [country] = row;
    const key = `${dataType} ${country}`;
    const entry = sums.get(key) ?? {
      dataType,
      country,
      byMetric: METRIC_TYPES.map(() => Array<number>(months).fill(0)),
    };
    sums.set(key, entry);
    addRow(entry.byMetric, row);
  }
}

function usageOf(sums: Sums, request: ReportRequest): AttributeUsage[] {
  return sortedBy(sums, ([key]) => key).flatMap(([, { dataType, country, byMetric }]) => {
    const metrics = METRIC_TYPES.map((type, at) => [type, byMetric[at] ?? []] as const).filter(
      ([type, byMonth]) => passes(request, 'Metric_Type', type) && byMonth.some(Boolean),
    );
    return metrics.length > 0 ? [{ dataType, country, metrics }] : [];
  });
}
