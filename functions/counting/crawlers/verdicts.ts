// The crawler rule, from `visit_traits` to `crawler_visits`. docs/crawlers.md gives the evidence for each test.

import type { CrawlerRule } from '../../config/crawlers.ts';
import { type Cte, countWhere, fromSubquery, select } from '../../support/sql/statement.ts';
import { double, itemsBy, type Step, sameDay, search } from './search.ts';
import { signsOfPeople, surroundings, withoutCampuses } from './surroundings.ts';

/** Strangers are a crowd when they make this many single visits for each other visit. People make about 0.4. */
const STRANGER_ODDS = 1.5;
/** The visits with a link or several actions that the rest of the site needs, to be compared with a crowd. */
const MIN_OTHERS = { forPureCrowd: 10, forMixedCrowd: 100 };

const isPure = ({ minSingleShare }: CrawlerRule): string => `singles >= ${double(minSingleShare)} * (singles + others)`;

/** These steps need all the visits of a day. The most specific explanation comes first. */
export function verdictSteps(rule: CrawlerRule): Cte[] {
  const steps = [
    surroundings,
    signsOfPeople(rule),
    withoutCampuses(rule),
    ...networks(rule),
    ...browsersAndCountries(rule),
    crawlerVisits(rule),
  ];
  const ctes: Cte[] = [];
  for (const step of steps) ctes.push(step(ctes.at(-1)?.name ?? 'visit_traits'));
  return ctes;
}

/** From the widest to the narrowest, because a crawler may share a network with readers. */
const NETWORKS = [
  { name: 'network_16_crowds', key: 'network_16', what: 'A /16 network' },
  { name: 'network_country_crowds', key: 'network_16, country', what: "One country's part of a /16" },
  { name: 'network_20_crowds', key: 'network_20', what: 'A /20 network' },
  { name: 'network_24_crowds', key: 'network_24', what: 'A /24 network' },
];

const networks = (rule: CrawlerRule): Step[] =>
  NETWORKS.map(({ name, key, what }) =>
    search(rule, {
      name,
      key,
      kind: 'network',
      comment: `${what} that makes almost only single visits.`,
      tests: ['network_16 IS NOT NULL', isPure(rule)],
    }),
  );

function browsersAndCountries(rule: CrawlerRule): Step[] {
  // Some phone apps also open links with no referrer. They stay below 1% of the day's readers.
  const isLarge = 'items * 100 >= day_readers';
  const ofBrowser = { kind: 'browser', key: 'browser' } as const;
  const ofStrangers = {
    among: 'is_stranger',

    totals: (isMember: string) => ({
      largest_pair: `max(CASE WHEN ${isMember} THEN pair END)`,
    }),
  };
  const hasTooManySingles = `singles >= ${double(STRANGER_ODDS)} * (others + 1)`;
  const ofCountry = { kind: 'country', key: 'country' } as const;
  const isFlood = [`(${isLarge} OR ${isPure(rule)})`, hasTooManySingles];
  return [
    itemsBy('browser'),
    search(rule, {
      ...ofBrowser,
      name: 'rare_browser_crowds',
      comment: 'A browser set-up that makes almost only single visits.',
      totals: (isMember) => ({
        strangers: countWhere(`${isMember} AND is_single AND is_stranger AND network_16 IS NOT NULL`),
      }),
      tests: ['browser IS NOT NULL', isPure(rule), `(${isLarge} OR strangers * 10 >= singles * 9)`],
    }),
    pairs('browser_pairs'),
    search(rule, {
      ...ofBrowser,
      ...ofStrangers,
      name: 'common_browser_crowds',
      comment: 'The strangers with a browser set-up that readers use too, if no country has most of them.',
      tests: ['browser IS NOT NULL', isLarge, hasTooManySingles, 'largest_pair * 2 <= singles'],
    }),
    itemsBy('country'),
    pairs('country_pairs'),
    search(rule, {
      ...ofCountry,
      ...ofStrangers,
      name: 'country_browser_crowds',
      comment: 'The strangers from one country with one browser set-up, if they are three in four of its strangers.',
      tests: [...isFlood, 'pair = largest_pair AND largest_pair * 4 >= singles * 3'],
    }),
    search(rule, {
      ...ofCountry,
      name: 'country_crowds',
      comment: 'The strangers from one country.',
      among: 'is_stranger',
      tests: isFlood,
    }),
  ];
}

/** `pair` counts the single visits of strangers with the same country and browser. */
const pairs =
  (name: string): Step =>
  (from) => ({
    name,
    sql: select(
      [
        '*',
        `${countWhere('crowd IS NULL AND is_stranger AND is_single AND NOT is_popular')} ${sameDay('country', 'browser')} AS pair`,
      ],
      `FROM ${from}`,
    ),
  });

function crawlerVisits(rule: CrawlerRule): Step {
  const usual = [
    `${countWhere('crowd IS NULL AND is_single AND NOT is_popular')} ${sameDay()} AS usual_singles`,
    `${countWhere('crowd IS NULL AND NOT is_single AND NOT is_popular')} ${sameDay()} AS usual_others`,
  ];
  const isPureCrowd = `odds >= ${double(rule.minSingleShare)} * (odds + 1)`;
  return (from) => ({
    name: 'crawler_visits',
    comment: "A crowd must differ from the day's other visits. Even then, its readers and popular items stay.",
    sql: select(
      ['idvisit, visit_date, country, browser, network_16, network_24, item, is_single, crowd'],
      fromSubquery(select(['*', usual], `FROM ${from}`)),
      'WHERE crowd IS NOT NULL AND NOT is_reader AND NOT is_popular',
      `  AND usual_others >= CASE WHEN ${isPureCrowd} THEN ${MIN_OTHERS.forPureCrowd} ELSE ${MIN_OTHERS.forMixedCrowd} END`,
      `  AND odds * usual_others >= ${double(rule.minContrast)} * usual_singles`,
    ),
  });
}
