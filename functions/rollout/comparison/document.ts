import { monthOfDay } from '../../config/period.ts';
import type { Rules } from '../../config/rules.ts';
import { unique } from '../../support/lists.ts';
import type { FieldDifference } from './report.ts';

/** Any program may have written it, so any field may be missing. */
export type Document = Readonly<Record<string, unknown>>;

export interface Stored {
  readonly id: string;
  readonly document: Document;
}

export type Shape = Pick<Rules, 'metrics' | 'labels' | 'crawlers'>;

const NONE = '(none)';

export const identifierOf = ({ identifier }: Document): string => String(identifier ?? '');

export const dayOf = ({ date }: Document): string => String(date ?? NONE).slice(0, 'YYYY-MM-DD'.length);

/** Returns the country of a document, or of one of its entries. */
export const countryOf = (counts: Document, { labels }: Shape): string => String(counts[labels.country] ?? NONE);

export const entriesOf = (document: Document, { labels }: Shape): Document[] =>
  [document[labels.statsByCountry]].flat().filter((entry): entry is Document => entry instanceof Object);

/** Ignores what no reader can see: the order of fields and entries, and a country that is listed twice. */
export function fieldDifferences(baseline: Document, candidate: Document, shape: Shape): FieldDifference[] {
  const [before, after] = [flatten(baseline, shape), flatten(candidate, shape)];
  const differences: FieldDifference[] = [];
  for (const [field, value] of before) {
    if (after.get(field) !== value) differences.push({ field, baseline: value, candidate: after.get(field) });
  }
  for (const [field, value] of after) if (!before.has(field)) differences.push({ field, candidate: value });
  return differences;
}

function flatten(document: Document, shape: Shape): Map<string, unknown> {
  const { country, statsByCountry } = shape.labels;
  const fields = new Map<string, unknown>();
  const add = (field: string, value: unknown): void => {
    const earlier = fields.get(field);
    if (typeof value === 'number' && typeof earlier === 'number') fields.set(field, earlier + value);
    else fields.set(field, value instanceof Object ? JSON.stringify(value) : value);
  };
  for (const field in document) if (field !== statsByCountry) add(field, document[field]);
  for (const entry of entriesOf(document, shape)) {
    const prefix = `${statsByCountry}[${countryOf(entry, shape)}].`;
    for (const field in entry) if (field !== country) add(prefix + field, entry[field]);
  }
  return fields;
}

/** Returns the days that only the first list has, or the month if the second list has none of its days. */
export function periodsOnlyIn(days: Iterable<string>, otherDays: Iterable<string>): string[] {
  const other = new Set([...otherDays].flatMap((day) => [day, monthOfDay(day)]));
  const periods = [...days]
    .filter((day) => !other.has(day))
    .map((day) => (other.has(monthOfDay(day)) ? day : monthOfDay(day)));
  return unique(periods).sort();
}
