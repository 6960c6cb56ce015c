// Which sites a command or a state machine works on.

import { InputError } from '../support/errors.ts';
import { unique } from '../support/lists.ts';

/** Sites and ranges of them, as in `[48, '50-59']`. */
export type SiteList = readonly (number | string)[];

export type Sites = SiteList | 'all';

export const isListed = (site: number, sites: Sites): boolean =>
  sites === 'all' ||
  sites.some((entry) => {
    const [first = 0, last = first] = String(entry).split('-').map(Number);
    return site >= first && site <= last;
  });

/** The sites that are named by themselves, and not by a range. */
export const namedSites = (sites: Sites): number[] =>
  sites === 'all' ? [] : unique(sites.map(Number).filter(Number.isInteger));

const areAllNamed = (sites: Sites): boolean =>
  sites !== 'all' && sites.every((entry) => Number.isInteger(Number(entry)));

export const isOneSite = (sites: Sites): boolean => areAllNamed(sites) && sites.length === 1;

/**
 * A range takes the known sites in it. A named site is taken even if it is unknown, so that its error is reported.
 * `known` is not called if every site is named.
 */
export async function chooseSites(wanted: Sites, lack: string, known: () => Promise<number[]>): Promise<number[]> {
  const listed = areAllNamed(wanted) ? [] : (await known()).filter((site) => isListed(site, wanted));
  const sites = unique([...listed, ...namedSites(wanted)]);
  if (sites.length === 0 && wanted !== 'all') throw new InputError(`No selected site has ${lack}.`);
  return sites;
}
