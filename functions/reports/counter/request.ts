import { monthOf, type Period, parsePeriod, periodAt, periodLabel, periodStart } from '../../config/period.ts';
import { messageOf } from '../../support/errors.ts';
import { unique } from '../../support/lists.ts';
import type { MonthRange } from '../usage/reader.ts';
import { CounterError, type CounterException, exception, exceptionIfAny } from './exceptions.ts';
import type { FilterName, Filters, ReportDefinition } from './standard.ts';

/** The API's parameters by name, such as `begin_date`. The command's flags are turned into the same names. */
export type Parameters = Readonly<Record<string, string | undefined>>;

export interface ReportRequest extends MonthRange {
  readonly report: ReportDefinition;
  readonly filters: Filters;
  readonly attributes: readonly string[];
  readonly showsParents: boolean;
  /** About parameters that were ignored. The standard wants a report even then. */
  readonly exceptions: readonly CounterException[];
}

const ALWAYS_KNOWN = ['begin_date', 'end_date', 'customer_id', 'requestor_id', 'api_key', 'platform'];

export function parseRequest(report: ReportDefinition, parameters: Parameters, now: Date): ReportRequest {
  const range = rangeOf(parameters, now);
  const unread = new Set(Object.keys(parameters).filter((name) => parameters[name] && !ALWAYS_KNOWN.includes(name)));
  const invalid = { filters: [] as string[], attributes: [] as string[] };

  /** Returns the parameter's allowed values in the standard's spelling, and notes the others. */
  const read = (name: string, allowed: readonly string[] | RegExp, kind: keyof typeof invalid): string[] => {
    const text = unread.delete(name) ? (parameters[name] ?? '') : '';
    const values = name === 'item_id' ? [text] : text.toUpperCase().split(/[|,]/);
    return unique(values.map((value) => value.trim()).filter(Boolean)).flatMap((value) => {
      const match =
        allowed instanceof RegExp ? allowed.exec(value)?.[0] : allowed.find((one) => one.toUpperCase() === value);
      if (!match) invalid[kind].push(`${name}=${value.toLowerCase()}`);
      return match ?? [];
    });
  };
  if (report.fixedFilters) {
    const exceptions = exceptionIfAny(3050, [...unread]);
    return { ...range, report, filters: report.fixedFilters, attributes: [], showsParents: false, exceptions };
  }

  const filters: { [Name in FilterName]?: string[] } = {};
  for (const [name, allowed] of Object.entries(report.filters)) {
    const values = read(name.toLowerCase(), allowed, 'filters');
    // All the values together are the default, which a header leaves out.
    const isAll = Array.isArray(allowed) && values.length === allowed.length;
    if (values.length > 0 && !isAll) filters[name as FilterName] = values;
  }
  for (const name of ['attributed', 'subdivision_code', ...(report.hasItems ? ['author'] : [])])
    read(name, [], 'filters');
  const attributes = read('attributes_to_show', report.attributes, 'attributes');
  read('granularity', ['Month'], 'attributes');
  const isOn = (name: string): boolean => report.hasItems && read(name, ['True', 'False'], 'attributes')[0] === 'True';
  const showsParents = isOn('include_parent_details');
  const exceptions = [
    ...(isOn('include_component_details') ? [exception(3063)] : []),
    ...exceptionIfAny(3050, [...unread]),
    ...exceptionIfAny(3060, invalid.filters),
    ...exceptionIfAny(3062, invalid.attributes),
  ];
  return { ...range, report, filters, attributes, showsParents, exceptions };
}

/** Reports cover whole months, so a date stands for its month. */
function rangeOf(parameters: Parameters, now: Date): MonthRange {
  const month = (name: string): Period => {
    const text = parameters[name];
    if (!text) throw new CounterError(1030, `${name} is missing. Write it as yyyy-mm.`);
    try {
      return monthOf(parsePeriod(text));
    } catch (error) {
      throw new CounterError(3020, messageOf(error));
    }
  };
  const [from, to] = [month('begin_date'), month('end_date')];
  if (periodStart(to) < periodStart(from)) {
    throw new CounterError(3020, `The last month, ${periodLabel(to)}, is before the first, ${periodLabel(from)}.`);
  }
  if (periodStart(from) >= periodStart(periodAt(now, 'month'))) {
    throw new CounterError(3020, `${periodLabel(from)} is not over. Start with an earlier month.`);
  }
  return { from, to };
}
