// Published usage, from the live index or from a folder of results. Every report reads it through this interface.

import type { Level } from '../../config/level.ts';
import { monthOf, type Period, periodStart } from '../../config/period.ts';
import type { Rules } from '../../config/rules.ts';
import type { Totals } from '../../identifiers/scope.ts';
import { firstLineOf, InputError } from '../../support/errors.ts';

export interface UsageReader {
  sites(): Promise<number[]>;
  /** The site's whole history, oldest first. No two periods cover the same day. It reads no document. */
  periods(site: number): Promise<StoredPeriod[]>;
  /** Streams the documents of some of the site's periods, in any order. */
  read(site: number, periods: readonly StoredPeriod[]): AsyncIterable<Documents>;
}

/** A month that is stored whole, or one day. */
export interface StoredPeriod extends Period {
  readonly level: Level | undefined;
  /** How many days of traffic it covers. */
  readonly days: number;
  /** Two periods were counted by different rules if both have this key and the keys differ. */
  readonly rules?: string | undefined;
  /** Has only the metrics that the period was counted with. */
  readonly totals: Totals;
  /** The metrics that are missing from some of its documents, as after an interrupted run. */
  readonly incomplete: readonly string[];
  /** False where a folder has the run's record without its documents. Such a period cannot be read. */
  readonly hasDocuments: boolean;
}

/** Documents of one period, as JSON lines. */
export interface Documents {
  readonly period: StoredPeriod;
  readonly labels: Rules['labels'];
  /** Some of the lines, which may be gzipped. Or the path of a file with all of them, which needs `checkTotals`. */
  readonly content: Buffer | string;
}

export type StoredDocument = Readonly<Record<string, unknown>>;

/** Both months are included. */
export interface MonthRange {
  readonly from: Period;
  readonly to: Period;
}

export function isWithin(period: Period, { from, to }: MonthRange): boolean {
  const month = periodStart(monthOf(period));
  return month >= periodStart(from) && month <= periodStart(to);
}

export const unusable = (path: string, cause: unknown): InputError =>
  new InputError(`${path} cannot be used. Run its period again, or remove the file. The cause: ${firstLineOf(cause)}`);

/** A file of a folder must add up to its run's record. */
export function checkTotals(path: string, { totals }: StoredPeriod, metrics: readonly string[], sums: number[]): void {
  for (const [at, metric] of metrics.entries()) {
    const [found = 0, expected = 0] = [sums[at], totals[metric]];
    if (found !== expected) throw unusable(path, `it has ${found} ${metric}, and the run's record has ${expected}.`);
  }
}

export function addCounts(sums: number[], counts: readonly number[]): number[] {
  for (let at = 0; at < counts.length; at++) sums[at] = (sums[at] ?? 0) + (counts[at] ?? 0);
  return sums;
}

/** The larger first count comes first. A tie is decided by the next count. */
export function compareCounts(a: readonly number[], b: readonly number[]): number {
  const at = a.findIndex((count, metric) => count !== b[metric]);
  return (b[at] ?? 0) - (a[at] ?? 0);
}

export function sumTotals(parts: readonly (Totals | undefined)[]): Totals {
  const sums = new Map<string, number>();
  for (const [name, count] of parts.flatMap((part) => Object.entries(part ?? {}))) {
    sums.set(name, (sums.get(name) ?? 0) + count);
  }
  return Object.fromEntries(sums);
}
