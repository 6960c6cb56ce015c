// The building blocks of the crawler rule. Every total is a window over one day's visits. So a verdict depends on no
// other day, and Athena, which repeats a CTE for each use, reads the tables only once for the whole rule.

import type { CrawlerRule } from '../../config/crawlers.ts';
import { type Cte, countWhere, fromSubquery, select } from '../../support/sql/statement.ts';

/** A step of the query that reads the step before it. */
export type Step = (from: string) => Cte;

export type CrowdKind = 'network' | 'browser' | 'country';

/** No reading list is this long, so such a crowd is varied even if it repeats its items. */
const MANY_ITEMS = 500;

/** The visits that one popular item counts as, in the test of variety. */
const VISITS_PER_POPULAR_ITEM = 5;

/** The columns that every step passes on. */
const TRAITS = [
  'idvisit, visit_date, country, browser, network_16, network_20, network_24, item',
  'is_reader, is_single, is_stranger, is_popular, day_readers',
];

/** Without an exponent, the engines would read a decimal, and each rounds decimals in its own way. */
export const double = (value: number): string => (String(value).includes('e') ? String(value) : `${value}e0`);

export const sameDay = (...keys: string[]): string => `OVER (PARTITION BY ${['visit_date', ...keys].join(', ')})`;

/** Marks the first single visit to each item within a group, so that a plain count finds the different items. */
export const isFirstOfItem = (keys: readonly string[], isCounted: string): string =>
  `idvisit = min(CASE WHEN ${isCounted} AND item IS NOT NULL THEN idvisit END) ${sameDay(...keys, 'item')}`;

export const itemsBy =
  (key: string): Step =>
  (from) => ({
    name: `items_by_${key}`,
    sql: select(
      [TRAITS, 'crowd, odds', `${isFirstOfItem([key], 'crowd IS NULL AND is_single')} AS is_first_of_item`],
      `FROM ${from}`,
    ),
  });

export interface Search {
  readonly name: string;
  readonly comment: string;
  readonly kind: CrowdKind;
  /** The columns that the visits of a group share. */
  readonly key: string;
  /** A condition on the visits that take part. Visits that are already in a crowd never do. */
  readonly among?: string;
  /** More totals of the group, given the condition on its visits. */
  readonly totals?: (isMember: string) => Readonly<Record<string, string>>;
  /** Conditions on the totals, besides the size and the variety that every crowd needs. */
  readonly tests: readonly string[];
}

/** Sets `crowd` for all the visits of each group that passes the tests. The last step decides which are dropped. */
export function search(rule: CrawlerRule, { name, comment, kind, key, among, ...more }: Search): Step {
  const isMember = among ? `crowd IS NULL AND ${among}` : 'crowd IS NULL';
  // Browsers and countries mix many kinds of visitors, and a class or a shared link must not imitate or hide a crawler.
  const isMixed = kind !== 'network';
  const isCounted = isMixed ? `${isMember} AND NOT is_popular` : isMember;
  const totals = Object.entries({
    items: countWhere(`${isCounted} AND is_first_of_item`),
    singles: countWhere(`${isCounted} AND is_single`),
    others: countWhere(`${isCounted} AND NOT is_single`),
    ...(isMixed && { popular: countWhere(`${isMember} AND is_popular AND is_first_of_item`) }),
    ...more.totals?.(isCounted),
  }).map(([total, sql]) => `${sql} ${sameDay(key)} AS ${total}`);
  const [items, visits] = isMixed
    ? ['items + popular', `(singles + ${VISITS_PER_POPULAR_ITEM} * popular)`]
    : ['items', 'singles'];
  const isVaried = `(${items} >= ${double(rule.minItemsPerVisit)} * ${visits} OR items >= ${MANY_ITEMS})`;
  const isFound = [isCounted, `items >= ${rule.minItems}`, isVaried, ...more.tests].join('\n  AND ');
  return (from) => ({
    name,
    comment,
    sql: select(
      [
        [...TRAITS, 'is_first_of_item'],
        `CASE WHEN is_found THEN '${kind}' ELSE crowd END AS crowd`,
        'CASE WHEN is_found THEN singles / (others + 1e0) ELSE odds END AS odds',
      ],
      fromSubquery(select(['*', `${isFound} AS is_found`], fromSubquery(select(['*', totals], `FROM ${from}`)))),
    ),
  });
}
