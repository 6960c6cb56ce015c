// `-s` and `--period`, which every verb reads in the same way.

import { type Command, InvalidArgumentError, Option } from 'commander';
import {
  checkPeriod,
  daysInMonth,
  type Period,
  parseSpan,
  periodLabel,
  type Span,
  spanLabel,
} from '../../../functions/config/period.ts';
import { isOneSite, type SiteList, type Sites } from '../../../functions/config/sites.ts';
import { InputError } from '../../../functions/support/errors.ts';
import { olderOption, parseWhole } from './options.ts';

/** The flags of a verb that takes one site and one period. */
export interface PeriodFlags {
  readonly site: number;
  readonly period: Period;
}

/** Parses `48`, `48,59` or `40-49`. The flag can be repeated. */
export function parseSiteList(text: string, earlier: SiteList = []): SiteList {
  const entries = text.split(/[\s,]+/).filter(Boolean);
  const parse = (entry: string): number | string => {
    const [, first, last = first] = /^(\d{1,15})(?:-(\d{1,15}))?$/.exec(entry) ?? [];
    if (!(Number(first) <= Number(last))) throw new InvalidArgumentError(`Give ${SITES_HELP}.`);
    return first === last ? Number(first) : entry;
  };
  return [...earlier, ...entries.map(parse)];
}

export function parseSites(text: string, earlier: Sites = []): Sites {
  if (text.trim().toLowerCase() === 'all') return 'all';
  // An empty value is usually a variable of the shell that was not set.
  if (parseSiteList(text).length === 0) throw new InvalidArgumentError(`Give ${SITES_HELP}.`);
  return parseSiteList(text, earlier === 'all' ? [] : earlier);
}

export const SITES_HELP = 'a site (48), a list (48,59), a range (40-49) or all';

/** Gives `flags.site` as `Sites`. */
export const sitesOption = (): Option => new Option('-s, --site <ids>', SITES_HELP).argParser(parseSites);

/** Gives `flags.site` as a number. It is required unless `byDefault` says what happens without it. */
export const oneSiteOption = (byDefault?: string): Option =>
  new Option('-s, --site <id>', `one site, such as 48${byDefault ? `; by default ${byDefault}` : ''}`)
    .makeOptionMandatory(!byDefault)
    .argParser((text) => {
      const sites = parseSites(text);
      if (isOneSite(sites)) return sites[0];
      throw new InvalidArgumentError('This verb takes one site.');
    });

const PERIOD_HELP = {
  one: 'one month or day, such as 2025-01, 2025-01-15 or yesterday',
  months: 'whole months, such as 2025, 2025-01 or 2025-01..2025-06',
  any: 'a year, a month, a day or a range, such as 2025, 2025-01, yesterday or 2025-01-15..2025-06',
} as const;

const OLDER_SPELLINGS = {
  year: ['-y, --year <year>', 'the same as --period YEAR'],
  month: ['-m, --month <month>', 'with -y: the same as --period YEAR-MONTH'],
  day: ['-d, --day <day>', 'with -y and -m: the same as --period YEAR-MONTH-DAY, at the grain of a day'],
  from: ['--from <date>', 'the start of a range, as in --period FROM..TO'],
  to: ['--to <date>', 'the end of that range'],
  until: ['--until <date>', 'with -y and -m: the end of a range'],
  date: ['--date <date>', 'the same as --period DATE, at the grain of that date'],
  fromMonth: ['--from-month <month>', 'with -y: the first month'],
  toMonth: ['--to-month <month>', 'with -y: the last month'],
  fromDay: ['--from-day <day>', 'with -y: the first day of the first month; runs by day'],
  toDay: ['--to-day <day>', 'with -y: the last day of the last month; runs by day'],
} as const;

type OlderName = keyof typeof OLDER_SPELLINGS;
type TextName = 'from' | 'to' | 'until' | 'date';
export type OlderDates = { readonly [Name in OlderName]?: Name extends TextName ? string : number };

export interface PeriodUse {
  /** With `one`, `flags.period` is a `Period`. With the others it is a `Span`. */
  readonly takes: keyof typeof PERIOD_HELP;
  /** What happens without the flag. If this is absent, the flag is required, and a range needs both ends. */
  readonly byDefault?: string;
  /** The spellings that a release gave this verb, besides -y, -m and -d. */
  readonly older?: readonly OlderName[];
}

/** Adds `--period`. Before the action runs, the older spellings become `flags.period` too. */
export function withPeriod(command: Command, use: PeriodUse): Command {
  const { takes, byDefault, older = [] } = use;
  command.option('--period <period>', PERIOD_HELP[takes] + (byDefault ? `; by default ${byDefault}` : ''));
  const names = ['year', 'month', 'day', ...older] as const;
  for (const name of names) {
    const [flags, description] = OLDER_SPELLINGS[name];
    const option = olderOption(flags, description);
    command.addOption(flags.endsWith('<date>') ? option : option.argParser(parseWhole));
  }
  return command.hook('preAction', () => {
    const dates: OlderDates = Object.fromEntries(names.map((name) => [name, command.getOptionValue(name)]));
    const { from, to = byDefault ? '' : from, date } = dates;
    const fromTo = from || to ? `${from ?? ''}..${to}` : undefined;
    const given = [command.getOptionValue('period'), date, fromTo, withinYear(dates)];
    const [text, ...others] = given.filter((way) => way !== undefined);
    if (others.length > 0) throw new InputError('Give the period once, with --period.');
    if (text === undefined && !byDefault) throw new InputError(`Add --period, with ${PERIOD_HELP[takes]}.`);
    if (text !== undefined) command.setOptionValue('period', fitted(parseSpan(text, Date.now()), use));
  });
}

function fitted(span: Span, { takes, byDefault }: PeriodUse): Span | Period | undefined {
  const { from, to } = span;
  const refusal = (what: string): InputError => new InputError(`This verb takes ${what}, and not ${spanLabel(span)}.`);
  if (takes === 'one') {
    if (spanLabel(span).includes('..')) throw refusal(PERIOD_HELP.one);
    return from;
  }
  if (takes === 'months' && (from?.day || to?.day)) throw refusal(PERIOD_HELP.months);
  if (!byDefault && !(from && to)) throw refusal('a range with both ends');
  return span;
}

/** What `-y` and the flags that go with it mean, as `--period` takes it. */
function withinYear({ year, month, day, until, fromMonth, toMonth, fromDay, toDay }: OlderDates): string | undefined {
  const isRange = (fromMonth ?? toMonth ?? fromDay ?? toDay) !== undefined;
  if (year === undefined) {
    if (!isRange && (month ?? day ?? until) === undefined) return undefined;
    throw new InputError('The older flags for a month or a day need a year in -y. Or give only --period.');
  }
  if (day !== undefined && (month === undefined || isRange)) throw new InputError('-d needs -m. Or use --period.');
  const first = checkPeriod({ year, month: fromMonth ?? month ?? 1, day });
  const last = checkPeriod({ year, month: toMonth ?? month ?? 12, day });
  if ((fromDay ?? toDay) === undefined) return `${periodLabel(first)}..${until ?? periodLabel(last)}`;
  // `--to_day 31` means the last day of the month, also in a shorter month.
  const lastDay = toDay !== undefined && toDay > 31 ? toDay : Math.min(toDay ?? 31, daysInMonth(last));
  return `${periodLabel({ ...first, day: fromDay ?? 1 })}..${periodLabel({ ...last, day: lastDay })}`;
}

export const withOneSiteAndPeriod = (command: Command): Command =>
  withPeriod(command.addOption(oneSiteOption()), { takes: 'one' });
