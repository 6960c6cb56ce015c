import type { ItemRow } from '../counting/count-rows.ts';

/** The usage of one raw identifier, under its final identifier. */
export interface Item {
  readonly identifier: string;
  /** The same text as `ItemRow.countries`. */
  readonly countries: string;
  /** The same text as `ItemRow.sessions`. */
  readonly sessions?: string | undefined;
  /** The raw identifier, if it differs from the final one. */
  readonly raw?: string | undefined;
  readonly origin?: Origin | undefined;
}

/** The item country of one raw identifier, and the values that rank it in a merge. */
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
    sessions: row.sessions ?? undefined,
    raw: raw === identifier ? undefined : raw,
    origin: country ? { country, firstVisit, raw } : undefined,
  };
}

export interface MergeExample {
  readonly identifier: string;
  readonly raw: string[];
}

export const MAX_EXAMPLES = 20;
