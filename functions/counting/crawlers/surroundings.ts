// The first steps of the verdict. They find the signs of real people, before any crowd is looked for.

import type { CrawlerRule } from '../../config/crawlers.ts';
import type { Step } from './totals.ts';

/** An item is popular with this many single visits, if that is also this multiple of the day's average. */
const POPULAR = { visits: 5, multiple: 3 };
/** An item with more visits is left out of that average. */
const MAX_VISITS_IN_AVERAGE = 20;

/** The columns of `visit_traits` that every step passes on. */
export const TRAITS = 'idvisit, visit_date, country, browser, network_16, network_24, item, is_reader, is_single';

export const surroundings = ({ minItems }: CrawlerRule): Step => ({
  name: 'surroundings',
  comment: 'What else the day has from the same browser set-up, from the same /16 and country, and for the same item.',
  groupings: [
    { keys: [], counts: { day_readers: 'is_reader' } },
    { keys: ['browser'], counts: { browser_readers: 'is_reader' } },
    { keys: ['network_16', 'country'], counts: { nearby_readers: 'is_reader', nearby_visits: 'true' } },
    {
      keys: ['item'],
      where: 'is_single AND item IS NOT NULL',
      counts: { item_singles: 'true' },
      worthIf: `item_singles >= ${POPULAR.visits}`,
    },
  ],
  columns: [
    TRAITS,
    'network_20, visit_hour, has_browser, day_readers, nearby_readers, nearby_visits',
    `network_16 <> '' AND nearby_visits >= ${minItems} AS is_in_busy_network`,
    'browser_readers * 100 >= day_readers AS has_common_browser',
    'coalesce(item_singles, 0) AS item_visits',
  ],
});

export function signsOfPeople({ minItems }: CrawlerRule): Step {
  const quarters = Object.fromEntries(
    [0, 6, 12, 18].map((hour) => [`from_${hour}`, `visit_hour BETWEEN ${hour} AND ${hour + 5}`]),
  );
  const isCampus = [
    `is_in_busy_network AND address_visits >= ${minItems} AND address_visits * 2 > nearby_visits AND common_browsers * 2 >= address_visits`,
    `hours_since_start + hours_to_end - 23 >= 4 AND least(${Object.keys(quarters).join(', ')}) * 8 < address_visits`,
  ];
  return {
    name: 'signs_of_people',
    comment:
      'A stranger is from a small /16 with no other reader. A campus is a /24 with common browsers and a quiet night.',
    groupings: [
      {
        keys: [],
        where: `is_single AND item IS NOT NULL AND item_visits <= ${MAX_VISITS_IN_AVERAGE}`,
        counts: { day_singles: 'true' },
        items: { day_items: 'true' },
      },
      {
        keys: ['network_24'],
        where: 'is_in_busy_network',
        counts: { address_visits: 'true', common_browsers: 'has_common_browser', ...quarters },
        maxima: { hours_since_start: 'visit_hour', hours_to_end: '23 - visit_hour' },
        worthIf: `address_visits >= ${minItems}`,
      },
    ],
    columns: [
      TRAITS,
      'network_20, has_browser, day_readers, is_in_busy_network',
      `item_visits >= ${POPULAR.visits} AND coalesce(item_visits * day_items >= ${POPULAR.multiple} * day_singles, true) AS is_popular`,
      `network_16 = '' OR (nearby_readers = CAST(is_reader AS INTEGER) AND nearby_visits < ${2 * minItems}) AS is_stranger`,
      `coalesce(${isCampus.join('\n  AND ')}, false) AS is_on_campus`,
      'CAST(NULL AS VARCHAR) AS crowd, CAST(NULL AS DOUBLE) AS odds',
    ],
    keepIf: 'NOT is_on_campus',
  };
}
