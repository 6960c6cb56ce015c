// Text for files that people open in a spreadsheet.

/** Without this mark at the start of a file, Excel misreads accents. */
export const BYTE_ORDER_MARK = '\ufeff';

/** A spreadsheet would run this text as a formula, or read it as a number or a date, even within quotes. */
const NOT_PLAIN_TEXT = /^(?=[\s=+\-@'\d＝＋－＠])/;

export const csvQuoted = (text: string): string => `"${text.replaceAll('"', '""')}"`;

/** Text is quoted, and gets an apostrophe where it needs one to stay text. `undefined` is an empty cell. */
export function csvLine(cells: readonly (string | number | undefined)[], separator = ','): string {
  const asText = (text: string): string => csvQuoted(text.replace(NOT_PLAIN_TEXT, "'"));
  return `${cells.map((cell) => (typeof cell === 'string' ? asText(cell) : cell)).join(separator)}\r\n`;
}
