import { URL_ENDING_LENGTH } from '../config/rules.ts';
import { possibleEndings } from '../python-syntax/patterns/possible-endings.ts';
import { unique } from '../support/lists.ts';
import type { Dialect } from './dialects.ts';

/** In lower case, only their own capitals become these. `İ` becomes `i`, and the Kelvin sign `k`. */
const PLAIN_CHARACTER = /^[a-hjl-z0-9\n]$/;
const MAX_QUICK_TESTS = 16;

/** Rule 2: a condition that is true if `action_url` is an asset. */
export function isAssetSql(pattern: string, dialect: Dialect): string {
  const ending = `lower(${dialect.lastCharacters("coalesce(action_url, '')", URL_ENDING_LENGTH)})`;
  const matches = dialect.matchesAtStart(ending, pattern, URL_ENDING_LENGTH);

  // Most URLs fail on their last character. Testing that first saves a tenth of the query's time.
  const last = possibleEndings(pattern) ?? [];
  const tests = unique(last.flatMap((character) => [character, character.toUpperCase()])).map((character) =>
    character === '\n' ? "action_url LIKE '%' || chr(10)" : `action_url LIKE '%${character}'`,
  );
  const isUsable = last.length > 0 && tests.length <= MAX_QUICK_TESTS && last.every((one) => PLAIN_CHARACTER.test(one));
  return isUsable ? `(${tests.join(' OR ')}) AND ${matches}` : matches;
}
