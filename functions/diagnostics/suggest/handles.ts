import { YEARS } from '../../config/period.ts';
import { HANDLE } from '../../sources/handle.ts';

const WHOLE_HANDLE = new RegExp(`^${HANDLE}$`);
/** A recent year is a handle prefix only if this many names have it. */
const MIN_NAMES_FOR_RECENT_YEAR = 20;

const prefixOf = (local: string): string => local.slice(0, Math.max(0, local.indexOf('/')));

/**
 * Returns a test for the local names that are surely handles. A volume and number, `12/7`, or a year and number,
 * `2019/7`, has the same form. `1957` is a real prefix, so the site's other names decide: years come in series.
 */
export function sureHandlesAmong(locals: readonly string[]): (local: string) => boolean {
  const names = new Map<string, number>();
  for (const prefix of locals.map(prefixOf)) names.set(prefix, (names.get(prefix) ?? 0) + 1);
  const mayBeYear = (prefix: string): boolean => {
    if (!/^(?:19|20)\d\d$/.test(prefix)) return false;
    const year = Number(prefix);
    const isRecent = year >= YEARS.first && year <= new Date().getUTCFullYear();
    const isInSeries = names.has(String(year - 1)) || names.has(String(year + 1));
    return isInSeries || (isRecent && (names.get(prefix) ?? 0) < MIN_NAMES_FOR_RECENT_YEAR);
  };
  return (local) => WHOLE_HANDLE.test(local) && /^(?:\d{4}|\d{2,3}\.)/.test(local) && !mayBeYear(prefixOf(local));
}
