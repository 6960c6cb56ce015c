// An item, and the rules that read its values. The harvest and the file of items share them.

import type { DataType } from './data-types.ts';

/** What the harvest and the file of items say about one item. An unknown value is undefined, and no list is empty. */
export interface Item {
  readonly title?: string | undefined;
  /** In the work's own order, each as it is written. */
  readonly authors?: readonly string[] | undefined;
  readonly type?: DataType | undefined;
  readonly doi?: string | undefined;
  readonly year?: string | undefined;
  /** The day of issue, as 2019-03-02. Many items have only a year. */
  readonly date?: string | undefined;
  readonly publisher?: string | undefined;
  /** The item's page. It is always an http or https address. */
  readonly url?: string | undefined;
  /** Its collections: OAI-PMH's `setSpec`, or what the file of items has. */
  readonly sets?: readonly string[] | undefined;
  /** The site that those belong to. At an aggregator, that is the item's repository. */
  readonly owner?: number | undefined;
}

/** A catalogue has one object for each collection, so it can be the key of a Map. */
export interface Collection {
  readonly id: string;
  readonly name: string;
  readonly site: number;
}

/** The values of `later`, and those of `earlier` where it has none. */
export const overlay = <Some extends Item>(earlier: Some | undefined, later: Some): Some => ({
  ...earlier,
  // A day of issue must not outlive its year.
  ...(later.year && later.year !== earlier?.year && { date: undefined }),
  ...(Object.fromEntries(Object.entries(later).filter(([, value]) => value !== undefined)) as Some),
});

export const MAX_TEXT_LENGTH = 2000;

/** One line with no control characters. An accent has one form, so names that look the same are the same. */
export const cleanText = (text: string): string =>
  text
    .slice(0, MAX_TEXT_LENGTH)
    .replace(/[\s\p{Cc}\p{Cs}\ufffe\uffff]+/gu, ' ')
    .trim()
    .normalize();

/** Without repeats, or undefined if there is nothing. */
export const listOf = (values: readonly string[]): string[] | undefined =>
  values.length > 0 ? [...new Set(values)] : undefined;

/** The earliest year is the year of issue, because the other dates are those of the deposit and of an embargo. */
export function issueOf(values: readonly string[]): Pick<Item, 'year' | 'date'> {
  const dates = values
    .filter((text) => !/embargo/i.test(text))
    // A spreadsheet may have formatted a year as 2.019 or 2,019.
    .map((text) => text.replace(/^([12])[.,\s'’](?=\d{3}\b)/, '$1').replace(/^(\d{4})([01]\d)([0-3]\d)$/, '$1-$2-$3'))
    .flatMap((text) => /(?<!\d)(?:1\d|20)\d\d(?!\d)/.exec(text)?.map((year) => ({ year, text })) ?? []);
  const [year] = dates.map((date) => date.year).sort();
  // A date with a time of day is the moment of a deposit.
  const [day] = dates
    .flatMap((date) => (date.year === year && !/\d:\d/.test(date.text.replace(/[T ]00:00:00Z?$/, '')) ? date.text : []))
    .sort();
  const date = day && /^\d{4}-\d\d-\d\d/.exec(day)?.[0];
  return { year, date: date && new Date(date).toJSON()?.startsWith(date) ? date : undefined };
}

const DOI = String.raw`10\.[1-9]\d\d[\d.]*\/\S+`;
const DOI_LABEL = String.raw`(?:info:doi\/|info:eu-repo\/semantics\/altIdentifier\/doi\/|urn:doi:|doi[: /]*)?(?:(?:https?:\/\/)?(?:dx\.|www\.)?doi\.org\/)?`;
const WHOLE_DOI = new RegExp(`^${DOI_LABEL}(${DOI})$`, 'i');
const CITED_DOI = new RegExp(`(?<=^|[\\s(<["])${DOI_LABEL}(${DOI})`, 'gi');

/**
 * The item's own DOI, from values that name the item itself. One that stands alone wins over one in a citation.
 * If two differ, one of them is another work's, and so the item gets none.
 */
export function doiOf(values: readonly string[]): string | undefined {
  const texts = values.filter((text) => text.includes('10.')).map(unescapedDoi);
  const alone = texts.flatMap((text) => WHOLE_DOI.exec(text)?.[1] ?? []);
  const found =
    alone.length > 0 ? alone : texts.flatMap((text) => [...text.matchAll(CITED_DOI)].map(([, doi = '']) => doi));
  const [first, ...others] = found.map(withoutPunctuation);
  return others.every((other) => other.toLowerCase() === first?.toLowerCase()) && !first?.endsWith('/')
    ? first
    : undefined;
}

const unescapedDoi = (text: string): string =>
  text.includes('doi.org/') ? text.replace(/%(?:2[89f]|3[abce])/gi, decodeURIComponent) : text;

/** Drops what ends the sentence around a DOI. A bracket that the DOI opened is part of it. */
function withoutPunctuation(doi: string): string {
  const last = doi.slice(-1);
  const opening = '([<'[')]>'.indexOf(last)];
  const isOutside = opening ? doi.split(opening).length < doi.split(last).length : /[.,;:"']/.test(last);
  return isOutside ? withoutPunctuation(doi.slice(0, -1)) : doi;
}

/** Only such an address may become a link. */
export const isWebAddress = (text: string): boolean => /^https?:\/\/[^\s/]\S*$/i.test(text) && URL.canParse(text);
