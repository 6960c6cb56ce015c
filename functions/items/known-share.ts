// How much of a site's usage belongs to items that the harvest or the file of items knows.

import { type Alert, alertOf } from '../alerts/catalogue.ts';
import { formatCount } from '../support/wording.ts';
import type { Catalogue } from './catalogue.ts';

/**
 * Deleted items and odd identifiers leave a few percent unknown. Below this share, the identifiers on the two sides
 * usually differ in form, or the list has only a part of the repository.
 */
const LOW_SHARE = 0.8;

export interface Known {
  readonly site: number;
  /** From 0 to 1, or undefined if there is no usage. */
  readonly share: number | undefined;
  /** Never true for a site with no items at all: describing items is optional. */
  readonly isLow: boolean;
  /** The most used identifier that is not known. */
  readonly unknownExample: string | undefined;
  /** An identifier of the harvest or of the file. Undefined if the site has neither. */
  readonly listedExample: string | undefined;
  /** In English, with the remedy if one is needed. */
  readonly message: string;
  /** One if the share is low. */
  readonly alerts: readonly Alert[];
}

export class KnownShare {
  #all = 0;
  #known = 0;
  #unknown: { identifier: string; count: number } | undefined;

  /** Usage with the empty identifier belongs to no item and has an alert of its own, so it is left out. */
  add(identifier: string, count: number, isKnown: boolean): void {
    if (identifier === '') return;
    this.#all += count;
    if (isKnown) this.#known += count;
    else if (count > (this.#unknown?.count ?? 0)) this.#unknown = { identifier, count };
  }

  describe(site: number, catalogue: Pick<Catalogue, 'exampleAt' | 'toHarvest'>): Known {
    const [listedExample, harvested] = [catalogue.exampleAt(site), catalogue.toHarvest(site)];
    const share = this.#all > 0 ? this.#known / this.#all : undefined;
    const unknownExample = this.#unknown?.identifier;
    const isLow = listedExample !== undefined && share !== undefined && share < LOW_SHARE;
    const quoted = (text = ''): string => JSON.stringify(text.slice(0, 200));
    const finding = [
      share === undefined
        ? `Site ${site} has no usage to match with its items.`
        : `${Math.floor((1000 * this.#known) / this.#all) / 10}% of the usage of site ${site} belongs to known items ` +
          `(${formatCount(this.#known)} of ${formatCount(this.#all)}).`,
      listedExample === undefined &&
        `"usage-stats harvest -s ${harvested}" gets their titles, authors and collections.`,
      isLow &&
        `The usage has identifiers such as ${quoted(unknownExample)}, and the items such as ${quoted(listedExample)}.`,
    ]
      .filter(Boolean)
      .join(' ');
    const alerts = isLow ? [alertOf('unknown-items', finding, { site, remedySite: harvested })] : [];
    return { site, share, isLow, unknownExample, listedExample, message: alerts[0]?.message ?? finding, alerts };
  }
}
