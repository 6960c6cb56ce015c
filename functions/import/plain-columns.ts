// DuckDB's CSV reader converts a field in half the time of `valueSql`. But it is less strict, and it drops a row whose
// value it cannot cast. So it converts only columns whose values are all valid and read the same by both.

import { CONVENTIONS, type Conventions } from './value-sql.ts';

export interface PlainForm {
  readonly pattern: string;
  /** The type that DuckDB's reader is to give the field. */
  readonly readAs: string;
  valueSql(field: string): string;
}

export type PlainColumns = ReadonlyMap<string, PlainForm>;

const DAY_OF_ANY_YEAR = String.raw`(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31`;
const LEAP_YEAR = String.raw`[12]\d(?:0[48]|[2468][048]|[13579][26])|2000`;
const DATE = String.raw`(?:[12]\d\d\d-(?:${DAY_OF_ANY_YEAR})|(?:${LEAP_YEAR})-02-29)`;
const TIME = String.raw`(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d`;
const FRACTION = String.raw`(?:\.\d+)?`;

/** No value has two forms of one type. */
export function formsOf(type: string): PlainForm[] {
  const form = (pattern: string, readAs = type, convert = (field: string): string => field): PlainForm => ({
    pattern,
    readAs,
    valueSql: (field) => `CAST(${convert(field)} AS ${type})`,
  });
  if (CONVENTIONS.dateOrder.types.test(type)) {
    return [
      form(DATE, 'date'),
      form(`${DATE} ${TIME}`, 'timestamp'),
      form(String.raw`\d{9,10}`, 'bigint', (seconds) => `make_timestamp(${seconds} * 1000000)`),
    ];
  }
  const digits = digitsThatFit(type);
  return digits > 0 ? [form(String.raw`-?\d{1,${digits}}${type.endsWith('int') ? '' : FRACTION}`)] : [];
}

/** The digits before the point. A decimal has one fewer, because rounding can add a digit. */
function digitsThatFit(type: string): number {
  const [precision = 0, scale = 0] = type.match(/\d+/g)?.map(Number) ?? [];
  return { int: 9, bigint: 18, double: 15 }[type] ?? precision - scale - 1;
}

/** 1.234 is plain only where points are known to be decimal points. */
export const plainUnder = ({ decimal }: Conventions, columns: PlainColumns): PlainColumns =>
  new Map([...columns].filter(([, { pattern }]) => decimal === 'point' || !pattern.endsWith(FRACTION)));
