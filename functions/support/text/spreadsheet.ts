// Text for files that people open in a spreadsheet.

import { sqlString } from '../sql/quoting.ts';

/** Without this mark at the start of a file, Excel misreads accents. */
export const BYTE_ORDER_MARK = '\ufeff';

/** A spreadsheet would run this text as a formula, or read it as a number or a date, even within quotes. */
const NOT_PLAIN_TEXT = new RegExp(String.raw`^[\t-\r\p{Z}${BYTE_ORDER_MARK}=+\-@'\d＝＋－＠]`, 'u');

export const csvQuoted = (text: string): string => `"${text.includes('"') ? text.replaceAll('"', '""') : text}"`;

/** Text is quoted, and gets an apostrophe where it needs one to stay text. */
const csvText = (text: string): string => csvQuoted(NOT_PLAIN_TEXT.test(text) ? `'${text}` : text);

/** The same in DuckDB's SQL. Null is the empty text. */
export const csvTextSql = (column: string): string =>
  `concat(if(regexp_matches(${column}, ${sqlString(NOT_PLAIN_TEXT.source)}), '"''', '"'), replace(${column}, '"', '""'), '"')`;

/** `undefined` is an empty cell. */
export const csvLine = (cells: readonly (string | number | undefined)[], separator = ','): string =>
  `${cells.map((cell) => (typeof cell === 'string' ? csvText(cell) : cell)).join(separator)}\r\n`;
