// Published usage. The live index says what that is, and the archive is read in its place wherever the two are known
// to agree, because that is many times faster. With no cluster, the archive alone says it.

import { isDeepStrictEqual } from 'node:util';
import type { Level } from '../../config/level.ts';
import { daysInMonth, monthOf, type Period, parsePeriod, periodLabel, periodStart } from '../../config/period.ts';
import type { Settings } from '../../config/settings.ts';
import { type Archive, openArchive } from '../../history/archive.ts';
import { DamagedVersionError, readFile } from '../../history/documents.ts';
import { readEntriesOf } from '../../history/entries.ts';
import { filesOf, type MonthRecord, type Part, partsOf } from '../../history/versions.ts';
import { hasSameFigures } from '../../identifiers/scope.ts';
import { type Cluster, clusterFor, RefusedError } from '../../search/cluster.ts';
import { listSites } from '../../search/generations/layout.ts';
import { byMonth, type Holding, searchHoldings, stampOfHoldings } from '../../search/holdings.ts';
import { liveName } from '../../search/indices.ts';
import { periodQuery, scroll } from '../../search/reads.ts';
import { InputError } from '../../support/errors.ts';
import { groupBy, sortedBy } from '../../support/lists.ts';
import type { Documents, StoredDocument, StoredPeriod, UsageReader } from './reader.ts';

/**
 * An index can hold the same usage at two levels, and then we read only one: the first in this list.
 * The pandas job labels every site R by default, and its oldest documents have no level.
 */
const PREFERRED_LEVELS: readonly (Level | undefined)[] = ['L', 'N', 'R', undefined];

/** The documents of one level and date, and the part that they are known to be. */
type Held = Omit<Holding, 'sequenceSum'> & { readonly part: Part | undefined; readonly isVerified: boolean };

interface ArchivedMonth {
  readonly archive: Archive;
  readonly record: MonthRecord;
}

export interface ReaderOptions {
  /** By default those of the rules. */
  readonly metrics?: readonly string[];
  /** By default the config's cluster, with the usual retries. */
  readonly cluster?: Cluster | undefined;
}

/** It never writes or refreshes anything. */
export class PublishedReader implements UsageReader {
  readonly #settings: Settings;
  readonly #cluster: Cluster | undefined;
  readonly #metrics: readonly string[];
  /** The periods whose documents are exactly those of a part. */
  readonly #verified = new WeakMap<StoredPeriod, Part>();
  /** A reader may have no right to the work store. */
  #hasArchive = true;

  constructor(settings: Settings, { metrics, cluster }: ReaderOptions = {}) {
    this.#settings = settings;
    this.#cluster = settings.search.url ? (cluster ?? clusterFor(settings.search)) : undefined;
    this.#metrics = metrics ?? settings.rules.metrics.map(({ name }) => name);
  }

  async sites(): Promise<number[]> {
    return this.#cluster ? listSites(this.#cluster) : (await openArchive(this.#settings)).sites();
  }

  async periods(site: number): Promise<StoredPeriod[]> {
    const all = this.#cluster ? await this.#inIndex(this.#cluster, site) : await this.#inArchive(site);
    const preferred = all.toSorted((a, b) => PREFERRED_LEVELS.indexOf(a.level) - PREFERRED_LEVELS.indexOf(b.level));
    // Earlier releases recorded only a fingerprint of all the rules, which a later part may explain.
    const keys = new Map(
      all.flatMap(({ part }) => (part?.countingKey ? [[part.rulesFingerprint, part.countingKey]] : [])),
    );
    const toPeriod = (
      { year, month, level, totals, incomplete, part, isVerified, ...held }: Held,
      isWhole: boolean,
    ): StoredPeriod => {
      // Documents of a whole month do not show how many days they cover, or whether they are only day 1's. The part does.
      const day = isWhole ? part?.day : held.day;
      const rules = part?.countingKey ?? keys.get(part?.rulesFingerprint) ?? part?.rulesFingerprint;
      const days = day ? 1 : (part?.days ?? daysInMonth({ year, month }));
      const period = { year, month, day, level, days, rules, totals, incomplete, hasDocuments: true };
      if (part && isVerified) this.#verified.set(period, part);
      return period;
    };
    return sortedBy(
      [...byMonth(preferred).values()].flatMap((ofMonth) => withoutOverlap(ofMonth, toPeriod)),
      periodLabel,
    );
  }

  async *read(site: number, periods: readonly StoredPeriod[]): AsyncGenerator<Documents> {
    const { labels } = this.#settings.rules;
    const others: StoredPeriod[] = [];
    for (const [month, ofMonth] of byMonth(periods)) {
      const opened = ofMonth.some((period) => this.#verified.has(period)) && (await this.#openMonth(site, month));
      for (const period of ofMonth) {
        if (!opened || !(yield* this.#fromArchive(site, period, opened))) others.push(period);
      }
    }
    if (!others[0]) return;
    if (!this.#cluster) {
      throw new InputError(
        `The archive's copy of ${periodLabel(others[0])} of site ${site} is damaged, or was replaced just now. Run "usage-stats backfill -s ${site}", then try again.`,
      );
    }

    const keyOf = (date: string, level: unknown): string => `${date.slice(0, 'YYYY-MM-DD'.length)} ${level ?? ''}`;
    const wanted = new Map(others.map((period) => [keyOf(periodStart(period).toISOString(), period.level), period]));
    const months = [...byMonth(others).keys()].map((month) => periodQuery(parsePeriod(month)));
    // We take whole documents, because the cluster needs more time to filter their fields than to send them.
    const search = { query: { bool: { should: months } } };
    for await (const hits of scroll<StoredDocument>(this.#cluster, liveName(this.#settings.search, site), search)) {
      for (const some of groupBy(hits, ({ _source }) => keyOf(String(_source.date), _source.level))) {
        const period = wanted.get(keyOf(String(some[0]._source.date), some[0]._source.level));
        const lines = some.map(({ _source }) => `${JSON.stringify(_source)}\n`);
        if (period) yield { period, labels, content: Buffer.from(lines.join('')) };
      }
    }
  }

  /** Returns false, and yields nothing, if the archive has no sound copy of the period that we may read. */
  async *#fromArchive(
    site: number,
    period: StoredPeriod,
    { archive, record }: ArchivedMonth,
  ): AsyncGenerator<Documents, boolean> {
    const part = this.#verified.get(period);
    const files = (part && filesOf(record, part)) ?? [];
    let hasBegun = false;
    try {
      // Reading checks each file, but after the first it would be too late to take the index instead.
      if ((await archive.damagedAmong(site, record.month, files.slice(1))).size > 0) return false;
      for (const file of files) {
        const content = await readFile(archive.work, archive.fileKey(site, record.month, file));
        hasBegun = true;
        yield { period, labels: this.#settings.rules.labels, content };
      }
    } catch (error) {
      if (hasBegun || !(this.#cluster || error instanceof DamagedVersionError)) throw error;
    }
    return hasBegun;
  }

  async #openMonth(site: number, month: string): Promise<ArchivedMonth | undefined> {
    try {
      const archive = this.#hasArchive ? await openArchive(this.#settings) : undefined;
      return archive && { archive, record: await archive.readMonth(site, month) };
    } catch (error) {
      if (!this.#cluster) throw error;
      this.#hasArchive = false;
      return undefined;
    }
  }

  async #inIndex(cluster: Cluster, site: number): Promise<Held[]> {
    const metrics = this.#metrics.map((name) => ({ name }));
    const found = await searchHoldings(cluster, liveName(cluster.settings, site), metrics).catch((error: unknown) => {
      if (error instanceof RefusedError && error.type === 'index_not_found_exception') return undefined;
      throw error;
    });
    if (!found?.index) return [];
    const months = byMonth(found.holdings);
    const entries = await readEntriesOf(cluster, found.index, [...months.keys()].map(parsePeriod));
    return found.holdings.map((held) => {
      const month = periodLabel(monthOf(held));
      const entry = entries.get(month);
      // Other figures mean that another writer came later, and then the part says nothing about these documents.
      const part = entry?.parts.find(
        (each) => each.level === held.level && (each.day ?? 1) === held.day && hasSameFigures(each, held),
      );
      return { ...held, part, isVerified: isDeepStrictEqual(entry?.stamp, stampOfHoldings(months.get(month))) };
    });
  }

  async #inArchive(site: number): Promise<Held[]> {
    const { records } = await (await openArchive(this.#settings)).readSite(site);
    const toHeld = (month: Period, part: Part): Held => ({
      ...{
        ...month,
        day: part.day ?? 1,
        level: part.level,
        documents: part.documents,
        incomplete: [],
        part,
        isVerified: true,
      },
      totals: Object.fromEntries(Object.entries(part.totals).filter(([name]) => this.#metrics.includes(name))),
    });
    return [...records].flatMap(([month, record]) =>
      partsOf(record, record.live?.version).flatMap((part) =>
        part.documents > 0 ? toHeld(parsePeriod(month), part) : [],
      ),
    );
  }
}

/** Takes one month, with the preferred level first. A level that has only day 1 holds the whole month. */
function withoutOverlap(held: Held[], toPeriod: (held: Held, isWhole: boolean) => StoredPeriod): StoredPeriod[] {
  const levels = groupBy(held, ({ level }) => level);
  const isWhole = (level: readonly Held[]): boolean => level.every(({ day }) => day === 1);
  const [preferred] = levels;
  if (preferred && isWhole(preferred)) return [toPeriod(preferred[0], true)];
  const byDay = levels.filter((level) => !isWhole(level)).flat();
  return groupBy(byDay, ({ day }) => day).map(([best]) => toPeriod(best, false));
}
