// The first steps of the verdict. They find the signs of real people, before any crowd is looked for.

import type { CrawlerRule } from '../../config/crawlers.ts';
import { countWhere, fromSubquery, select } from '../../support/sql/statement.ts';
import { isFirstOfItem, type Step, sameDay } from './search.ts';

/** An item is popular with this many single visits, if that is also this multiple of the day's average. */
const POPULAR = { visits: 5, multiple: 3 };
/** The most that one item adds to that average. */
const MAX_VISITS_IN_AVERAGE = 10;

export const surroundings: Step = (from) => ({
  name: 'surroundings',
  sql: select(
    [
      '*',
      `${countWhere('is_reader')} ${sameDay('browser')} AS browser_readers`,
      `${countWhere('is_reader')} ${sameDay('network_16', 'country')} AS nearby_readers`,
      `count(*) ${sameDay('network_16', 'country')} AS nearby_visits`,
      `${countWhere('is_single AND item IS NOT NULL')} ${sameDay('item')} AS item_visits`,
      `${isFirstOfItem([], 'is_single')} AS is_first_of_day`,
      `${isFirstOfItem(['network_16'], 'is_single')} AS is_first_of_item`,
    ],
    `FROM ${from}`,
  ),
});

export function signsOfPeople({ minItems }: CrawlerRule): Step {
  const items = `${countWhere('is_first_of_day')} ${sameDay()}`;
  const visits = `sum(CASE WHEN is_first_of_day THEN least(item_visits, ${MAX_VISITS_IN_AVERAGE}) END) ${sameDay()}`;
  return (from) => ({
    name: 'signs_of_people',
    comment:
      'A stranger comes from a /16 with no other reader. A busy /16 is judged as a network, so it has no strangers.',
    sql: select(
      [
        '*',
        `${countWhere('is_reader')} ${sameDay()} AS day_readers`,
        `item_visits >= ${POPULAR.visits} AND item_visits * ${items}\n  >= ${POPULAR.multiple} * ${visits} AS is_popular`,
        `network_16 IS NULL OR (nearby_readers = CAST(is_reader AS INTEGER) AND nearby_visits < ${2 * minItems}) AS is_stranger`,
      ],
      `FROM ${from}`,
    ),
  });
}

export function withoutCampuses({ minItems }: CrawlerRule): Step {
  const over = sameDay('network_24');
  const quarters = [0, 6, 12, 18].map((hour) => `${countWhere(`visit_hour BETWEEN ${hour} AND ${hour + 5}`)} ${over}`);
  const totals = [
    `count(*) ${over} AS address_visits`,
    `${countWhere('browser_readers * 100 >= day_readers')} ${over} AS common_browsers`,
    `max(visit_hour) ${over} - min(visit_hour) ${over} AS hours_open`,
    `least(\n  ${quarters.join(',\n  ')}\n) AS quietest_quarter`,
  ];
  return (from) => ({
    name: 'without_campuses',
    comment: 'A campus behind one address is a busy /24 with common browsers, a working day and a quiet night.',
    sql: select(
      ['*', 'CAST(NULL AS VARCHAR) AS crowd', 'CAST(NULL AS DOUBLE) AS odds'],
      fromSubquery(select(['*', totals], `FROM ${from}`)),
      `WHERE NOT (network_24 IS NOT NULL AND address_visits >= ${minItems} AND address_visits * 2 > nearby_visits`,
      '  AND common_browsers * 2 >= address_visits AND hours_open >= 4 AND quietest_quarter * 8 < address_visits)',
    ),
  });
}
