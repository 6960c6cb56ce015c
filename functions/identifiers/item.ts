import type { ItemRow } from '../counting/count-rows.ts';

/** The usage of one raw identifier, under its final name. */
export interface Item {
  readonly identifier: string;
  /** As `ItemRow.countries`. */
  readonly countries: string;
  /** The name that it came under, if that was another. */
  readonly raw?: string | undefined;
  readonly origin?: Origin | undefined;
}

/** A raw identifier's claim to give the item its country. */
export interface Origin {
  readonly country: string;
  readonly firstVisit: number;
  readonly raw: string;
}

export function toItem(row: ItemRow, identifier: string): Item {
  const { identifier: raw, countries, item_country: country, first_visit: firstVisit = 0 } = row;
  return {
    identifier,
    countries,
    raw: raw === identifier ? undefined : raw,
    origin: country ? { country, firstVisit, raw } : undefined,
  };
}

export interface MergeExample {
  readonly identifier: string;
  readonly raw: string[];
}

export const MAX_EXAMPLES = 20;
