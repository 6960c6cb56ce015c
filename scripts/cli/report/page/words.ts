import { type Period, periodStart } from '../../../../functions/config/period.ts';

const REGIONS = new Intl.DisplayNames('en', { type: 'region' });
const dateFormat = (options: Intl.DateTimeFormatOptions): Intl.DateTimeFormat =>
  new Intl.DateTimeFormat('en-GB', { timeZone: 'UTC', year: 'numeric', month: 'short', ...options });
const [MONTHS, DAYS] = [dateFormat({}), dateFormat({ day: 'numeric' })];

/** `Jan 2025` or `15 Jan 2025`. */
export const periodName = (period: Period): string => (period.day ? DAYS : MONTHS).format(periodStart(period));

/** `file_downloads` becomes `File downloads`. */
export const heading = (name: string): string => name.charAt(0).toUpperCase() + name.slice(1).replaceAll('_', ' ');

/** Matomo stores `xx` for a visitor whose country is unknown. */
export function countryName(code: string | null): string {
  if (!code || /^(xx|\(none\))$/i.test(code)) return 'Unknown';
  return (/^[a-z]{2}$/i.test(code) && REGIONS.of(code.toUpperCase())) || code;
}
