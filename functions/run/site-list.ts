import * as z from 'zod/mini';
import { wholeNumber } from './request.ts';

const siteOrRange = z.union(
  [wholeNumber, z.string().check(z.regex(/^\d+(-\d+)?$/))],
  'must be a site or a range, as in 48 or "40-49"',
);

export const siteList = z.array(siteOrRange, 'must be a list of sites');

export const sites = z.union([z.literal('all'), siteList], 'must be "all" or a list, as in [48, "50-59"]');

export const isListed = (site: number, list: readonly (number | string)[]): boolean =>
  list.some((entry) => {
    const [first = 0, last = first] = String(entry).split('-').map(Number);
    return site >= first && site <= last;
  });
