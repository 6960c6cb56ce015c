// The searches for a crawler that hides among the readers of a browser or a country. Their input has only strangers.

import type { CrawlerRule } from '../../config/crawlers.ts';
import { double, isLarge, isPure, type Search, searchStep, type Test } from './search.ts';
import type { Step } from './totals.ts';

/** Strangers are a crowd when they make this many single visits for each other visit. People make about 0.3. */
const STRANGER_ODDS = 1.5;

/** `pair` counts the single visits of strangers with the same country and browser set-up. */
export function strangerSteps(rule: CrawlerRule, columns: readonly string[]): Step[] {
  const step = (name: string, comment: string, search: Pick<Search, 'kind' | 'tests'> & Partial<Search>): Step =>
    searchStep(rule, { name: `${name}_crowds`, comment, columns }, [
      {
        name,
        keys: [search.kind],
        among: 'crowd IS NULL',
        isSuspect: (total) => `${total('singles')} >= ${double(STRANGER_ODDS)} * (${total('others')} + 1)`,
        ...search,
      },
    ]);
  const isFlood: Test = (total) => `(${isLarge(total)} OR ${isPure(rule)(total)})`;
  return [
    step(
      'common_browser',
      'The strangers with a browser set-up that readers use too, if no country has most of them.',
      {
        kind: 'browser',
        among: 'crowd IS NULL AND has_browser',
        maxima: { largest_pair: 'pair' },
        tests: (total) => [isLarge(total), `${total('largest_pair')} * 2 <= ${total('singles')}`],
      },
    ),
    step(
      'country_browser',
      'The strangers from one country with one set-up, if they are three in four of its strangers.',
      {
        kind: 'country',
        tests: (total) => [isFlood(total), `pair * 4 >= ${total('singles')} * 3`],
      },
    ),
    step('country', 'The strangers from one country.', { kind: 'country', tests: (total) => [isFlood(total)] }),
  ];
}
