// SQL that turns a field's text into its declared type, or into null. DuckDB's own casts accept too much: they read
// 1.5 as the integer 2 and 03-04-25 as the year 3, and ignore an offset from UTC.

import { EPOCH_UNITS } from '../lake/coercions.ts';
import { sqlString } from '../support/sql/quoting.ts';

/** Choices that some values depend on: 1.234 and 03/04/2025 each have two readings. */
export const CONVENTIONS = {
  decimal: { flag: '--decimal', choices: ['point', 'comma'], types: /int$|^double|^decimal/ },
  dateOrder: { flag: '--date-order', choices: ['dmy', 'mdy'], types: /^date|^timestamp/ },
} as const;

export type Conventions = {
  readonly [Name in keyof typeof CONVENTIONS]?: (typeof CONVENTIONS)[Name]['choices'][number] | undefined;
};

const SPACES = String.raw`[\s\x{a0}\x{202f}]+`;
const TIMES_OF_DAY = ['', ' %H:%M', ' %H:%M:%S', ' %H:%M:%S.%f', ' %I:%M %p', ' %I:%M:%S %p'];
const OFFSET = String.raw`(:\d\d(?:\.\d+)?) ?(?:Z|(?:UTC|GMT)?([+-])(0\d|1[0-4]):?([0-5]\d)?|UTC|GMT)$`;

const formats = (...dates: string[]): string =>
  `[${dates.flatMap((date) => TIMES_OF_DAY.map((time) => sqlString(date + time))).join(', ')}]`;

const matches = (text: string, pattern: string): string => `regexp_full_match(${text}, ${sqlString(pattern)})`;

const rewrite = (text: string, ...steps: (readonly [pattern: string, replacement: string])[]): string =>
  steps.reduce((sql, [from, to]) => `regexp_replace(${sql}, ${sqlString(from)}, ${sqlString(to)}, 'g')`, text);

/** Returns the number as plain text, so that no digit is lost before the cast to a wide type. */
function numberMacro(name: string, mark: string, group: string): string {
  const pattern = String.raw`[+-]?((\d+|[1-9]\d{0,2}([${group} ']\d{3})+)([${mark}]\d*)?|[${mark}]\d+)([eE][+-]?\d+)?`;
  const plain = `translate(signed(x), ${sqlString(`${mark}${group} '`)}, '.')`;
  return `CREATE MACRO ${name}(x) AS CASE WHEN ${matches('signed(x)', pattern)} THEN ${plain} END`;
}

/** Rewrites a date with dashes between its parts, and one space before the time of day. */
const WALL_TIME = rewrite(
  'upper(tidy(x))',
  [OFFSET, String.raw`\1`],
  [
    String.raw`^(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? )?(\w+)[-/., ]+(\w+)[-/., ]+(\d+),?(?:[T ]|$)`,
    String.raw`\1-\2-\3 `,
  ],
  [String.raw`:(\d\d)[.,](\d{1,6})\d*`, String.raw`:\1.\2`],
  [String.raw` ?([AP])\.? ?M\.?$`, String.raw` \1M`],
);

const epoch = EPOCH_UNITS.map(({ below, millis }) => `WHEN x < ${below} THEN x * ${millis * 1000}e0`).join(' ');
const offsetPart = (group: number): string => `regexp_extract(upper(tidy(x)), ${sqlString(OFFSET)}, ${group})`;
const offsetMinutes = (group: number): string =>
  `coalesce(TRY_CAST(${offsetPart(2)} || ${offsetPart(group)} AS INT), 0)`;

function timeMacro(name: string, order: string): string {
  const local = `CASE
    WHEN regexp_matches(tidy(x), '^\\d{4}\\D') THEN try_strptime(wall_time(x), ${formats('%Y-%m-%d')})
    WHEN regexp_matches(tidy(x), '^\\d\\d?\\D\\d\\d?\\D') THEN try_strptime(wall_time(x), ${formats(`${order}-%y`, `${order}-%Y`)})
    ELSE try_strptime(wall_time(x), ${formats('%d-%b-%y', '%d-%b-%Y', '%d-%B-%Y', '%b-%d-%Y', '%B-%d-%Y')}) END`;
  return `CREATE MACRO ${name}(x) AS CASE
    WHEN ${matches('tidy(x)', String.raw`\d{8}|(19|20)\d{10}(\d\d)?`)} THEN try_strptime(rpad(tidy(x), 14, '0'), '%Y%m%d%H%M%S')
    WHEN ${matches('tidy(x)', String.raw`\d{9,19}([.,]\d+)?`)} THEN from_epoch(CAST(replace(tidy(x), ',', '.') AS DOUBLE))
    WHEN regexp_matches(x, '\\d\\D+\\d') THEN ${local} - to_minutes(60 * ${offsetMinutes(3)} + ${offsetMinutes(4)}) END`;
}

const EXPONENT = String.raw`[+-]?\d+\.?(\d{0,18})[eE]\+?(\d{1,3})`;
const fractionDigits = `length(regexp_extract(x, ${sqlString(EXPONENT)}, 1))`;
const exponent = `TRY_CAST(regexp_extract(x, ${sqlString(EXPONENT)}, 2) AS INT)`;
const asDecimal = 'TRY_CAST(x AS DECIMAL(38, 18))';

/** 4.8E+01 has all its digits, and R writes 100000 as 1e+05. But 1.23457E+11 is an id that a spreadsheet rounded. */
const WHOLE_WITH_EXPONENT = `CASE
  WHEN ${matches('x', EXPONENT)} AND ${asDecimal} % 1 = 0
    AND (${fractionDigits} >= ${exponent} OR (${fractionDigits} <= 1 AND ${exponent} <= 10))
  THEN CAST(${asDecimal} AS VARCHAR) END`;

/** There is a macro `read_<choice>` for each choice of each convention. */
export const MACROS = [
  `CREATE MACRO tidy(x) AS trim(${rewrite('x', [SPACES, ' '], ['−', '-'])})`,
  // Accountants write a negative number as (5) or 5-.
  `CREATE MACRO signed(x) AS ${rewrite('tidy(x)', [String.raw`^\((.+)\)$|^(.+)-$`, String.raw`-\1\2`])}`,
  numberMacro('read_point', '.', ','),
  numberMacro('read_comma', ',', '.'),
  `CREATE MACRO wall_time(x) AS rtrim(${WALL_TIME})`,
  `CREATE MACRO from_epoch(x) AS make_timestamp(CAST(round(CASE ${epoch} END) AS BIGINT))`,
  timeMacro('read_dmy', '%d-%m'),
  timeMacro('read_mdy', '%m-%d'),
  'CREATE MACRO agreed(a, b) AS CASE WHEN a IS NULL THEN b WHEN b IS NULL OR a = b THEN a END',
  // A macro repeats its argument's SQL at each use, which is slow to plan. A lambda names the value once.
  `CREATE MACRO whole(text) AS list_transform([text], lambda x: CASE WHEN ${matches('x', String.raw`[+-]?\d+(\.0*)?`)} THEN x ELSE ${WHOLE_WITH_EXPONENT} END)[1]`,
];

/** DuckDB's own cast of a number, which `valueSql` keeps if the text is plain. As a column, it is cast only once. */
export const guessSql = (text: string, type: string): string | undefined =>
  CONVENTIONS.decimal.types.test(type) ? `TRY_CAST(${text} AS ${type})` : undefined;

export function valueSql(text: string, guess: string, type: string, { decimal, dateOrder }: Conventions): string {
  const cast = (sql: string): string => `TRY_CAST(${sql} AS ${type})`;
  // With the convention unknown, a value is read only if it has one reading.
  const read = (choice: string | undefined, [first, second]: readonly string[]): string =>
    choice ? `read_${choice}(${text})` : `agreed(read_${first}(${text}), read_${second}(${text}))`;
  const number = read(decimal, CONVENTIONS.decimal.choices);

  // The macros are slow, so the first branch handles the plain form, which nearly every value has.
  if (type === 'text') return text;
  if (type === 'boolean') return cast(`tidy(${text})`);
  if (type.endsWith('int')) {
    return `CASE WHEN CAST(${guess} AS VARCHAR) = ${text} THEN ${guess} ELSE ${cast(`whole(${number})`)} END`;
  }
  if (CONVENTIONS.decimal.types.test(type)) {
    // DuckDB also reads 1_000 and inf, and reads every point as a decimal point.
    const marks = decimal === 'point' ? ['_'] : ['_', '.'];
    const isPlain = [`isfinite(${guess})`, ...marks.map((mark) => `NOT contains(${text}, '${mark}')`)].join(' AND ');
    const finite = type === 'double' ? `nullif(nullif(${cast(number)}, 'inf'), '-inf')` : cast(number);
    return `CASE WHEN ${isPlain} THEN ${guess} ELSE ${finite} END`;
  }
  return cast(`CASE
    WHEN ${text} LIKE '____-__-__ __:__:__' THEN TRY_CAST(${text} AS TIMESTAMP)
    WHEN ${matches(text, String.raw`\d{9,10}`)} THEN make_timestamp(CAST(${text} AS BIGINT) * 1000000)
    WHEN ${matches(text, String.raw`\d{8}|\d{4}-\d\d-\d\d`)} THEN try_strptime(replace(${text}, '-', ''), '%Y%m%d')
    ELSE ${read(dateOrder, CONVENTIONS.dateOrder.choices)} END`);
}
