import type { Level } from '../../config/level.ts';
import { daysInMonth, monthOf, periodAt, periodEnd, periodLabel, periodStart } from '../../config/period.ts';
import type { Rules } from '../../config/rules.ts';
import { type Cluster, RefusedError } from '../../search/cluster.ts';
import { listSites } from '../../search/generations/layout.ts';
import { liveName } from '../../search/indices.ts';
import { type MonthEntry, monthEntryId } from '../../search/ledger/month-entry.ts';
import { readEntries } from '../../search/ledger/store.ts';
import { searchIndex } from '../../search/reads.ts';
import { scroll } from '../../search/scroll.ts';
import { groupBy, sortedBy } from '../../support/lists.ts';
import {
  type Fields,
  type StoredDocument,
  type StoredPeriod,
  toUsage,
  type Usage,
  type UsageReader,
} from './reader.ts';

/**
 * An index can hold the same usage at two levels, and then we read only one: the first in this list.
 * The pandas job labels every site R by default, and its oldest documents have no level.
 */
const PREFERRED_LEVELS: readonly (Level | undefined)[] = ['L', 'N', 'R', undefined];

type DayBucket = { key: number; doc_count: number } & Record<number, { count: number; sum: number }>;
type DaysByLevel = {
  hits: { hits: { _index: string }[] };
  aggregations: { levels: { buckets: { days: { buckets: DayBucket[] } }[] } };
};

/** Reads the index that the statistics API reads, and never writes or refreshes it. */
export class IndexReader implements UsageReader {
  readonly #cluster: Cluster;
  readonly #rules: Rules;
  readonly #metrics: readonly string[];

  constructor(cluster: Cluster, rules: Rules, metrics: readonly string[] = rules.metrics.map(({ name }) => name)) {
    this.#cluster = cluster;
    this.#rules = rules;
    this.#metrics = metrics;
  }

  sites(): Promise<number[]> {
    return listSites(this.#cluster);
  }

  async periods(site: number): Promise<StoredPeriod[]> {
    const index = liveName(this.#cluster.settings, site);
    const filters = PREFERRED_LEVELS.map((level) =>
      level ? { match: { level } } : { bool: { must_not: { exists: { field: 'level' } } } },
    );
    const days = {
      date_histogram: { field: 'date', calendar_interval: 'day', min_doc_count: 1 } as const,
      aggs: Object.fromEntries(this.#metrics.map((field, at) => [at, { stats: { field } }])),
    };
    // The one hit names the index behind the alias.
    const body = { size: 1, _source: false, aggs: { levels: { filters: { filters }, aggs: { days } } } };
    const found = await searchIndex<DaysByLevel>(this.#cluster, { index, body }).catch((error: unknown) => {
      if (error instanceof RefusedError && error.type === 'index_not_found_exception') return undefined;
      throw error;
    });
    const all = (found?.aggregations.levels.buckets ?? []).flatMap(({ days }, at) =>
      days.buckets.map((bucket) => this.#toPeriod(bucket, PREFERRED_LEVELS[at])),
    );
    const periods = sortedBy(groupBy(all, (day) => periodLabel(monthOf(day))).flatMap(withoutOverlap), periodLabel);
    return this.#withRecordedDays(found?.hits.hits[0]?._index, periods);
  }

  async *read(site: number, periods: readonly StoredPeriod[], fields: Fields): AsyncGenerator<Usage[]> {
    const [first, last] = [periods[0], periods.at(-1)];
    if (!first || !last) return;
    const { labels } = this.#rules;
    const keyOf = (time: Date, level: unknown): string => `${time.toISOString().slice(0, 10)} ${level ?? ''}`;
    const wanted = new Map(periods.map((period) => [keyOf(periodStart(period), period.level), period]));
    // We take whole documents, because the cluster needs more time to filter their fields than to send them.
    const search = {
      query: { range: { date: { gte: periodStart(first).toISOString(), lt: periodEnd(last).toISOString() } } },
    };
    for await (const hits of scroll<StoredDocument>(this.#cluster, liveName(this.#cluster.settings, site), search)) {
      yield hits.flatMap(({ _source: document }) => {
        const period = wanted.get(`${String(document.date).slice(0, 10)} ${document.level ?? ''}`);
        return period ? [toUsage(document, period, fields, labels)] : [];
      });
    }
  }

  /** Documents of a whole month do not show how many days they cover, or whether they are only day 1's. The ledger does. */
  async #withRecordedDays(index: string | undefined, periods: StoredPeriod[]): Promise<StoredPeriod[]> {
    const months = periods.filter(({ day }) => !day);
    if (!index || months.length === 0) return periods;
    const entries = await readEntries<MonthEntry>(
      this.#cluster,
      months.map((month) => monthEntryId(index, month)),
    );
    return periods.map((period) => {
      // Other totals mean that another writer came later, and then the part says nothing about these documents.
      const part = entries[months.indexOf(period)]?.parts.find(
        ({ levels, day = 1, stamp }) =>
          levels[0] === period.level &&
          day === 1 &&
          Object.entries(period.totals).every(([name, total]) => stamp.totals[name] === total),
      );
      return part ? { ...period, day: part.day, days: part.day ? 1 : (part.days ?? period.days) } : period;
    });
  }

  #toPeriod(bucket: DayBucket, level: Level | undefined): StoredPeriod {
    const counted = this.#metrics.flatMap((name, at) => (bucket[at]?.count ? [{ name, ...bucket[at] }] : []));
    return {
      ...periodAt(new Date(bucket.key), 'day'),
      level,
      days: 1,
      totals: Object.fromEntries(counted.map(({ name, sum }) => [name, sum])),
      incomplete: counted.filter(({ count }) => count < bucket.doc_count).map(({ name }) => name),
      hasDocuments: true,
    };
  }
}

/** Takes the days of one month, with the preferred level first. A level that has only day 1 holds the whole month. */
function withoutOverlap(days: StoredPeriod[]): StoredPeriod[] {
  const levels = groupBy(days, ({ level }) => level);
  const isWhole = (level: readonly StoredPeriod[]): boolean => level.every(({ day }) => day === 1);
  const [preferred] = levels;
  if (preferred && isWhole(preferred)) return [{ ...preferred[0], day: undefined, days: daysInMonth(preferred[0]) }];
  const byDay = levels.filter((level) => !isWhole(level)).flat();
  return groupBy(byDay, ({ day }) => day).map(([best]) => best);
}
