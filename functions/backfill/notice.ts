import type { Period } from '../config/period.ts';
import { periodLabel } from '../config/period.ts';

/** A message about a site, or about one period of it. */
export interface Notice {
  readonly site: number;
  readonly period?: string;
  readonly message: string;
}

export const describeNotice = ({ site, period, message }: Notice): string =>
  `Site ${site}${period ? `, ${period}` : ''}: ${message}`;

export const noticeOf = (site: number, period: Period, message: string | undefined): Notice[] =>
  message ? [{ site, period: periodLabel(period), message }] : [];
