// Converts a column from its stored type to the type that the query expects. This file has the SQL for DuckDB.
// `conform.ts` uses the same patterns, and a property test checks that both agree. Unreadable values become null.

import { sqlString } from '../support/sql/quoting.ts';
import type { Column, ColumnType } from './columns.ts';
import type { StoredType } from './stored-types.ts';

export const NUMBER_TEXT = String.raw`^ *[+-]?[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)? *$`;

/** The groups are the date, the time of day and the offset from UTC. */
export const TIME_TEXT = String.raw`^ *([0-9]{4}(?:-[0-9]{2}-|/[0-9]{2}/)[0-9]{2})(?:[ T]((?:[01][0-9]|2[0-3]):[0-5][0-9](?::[0-5][0-9](?:\.[0-9]+)?)?) ?(?:Z|UTC|([+-](?:0[0-9]|1[0-4])(?::?[0-5][0-9])?))?)? *$`;

/** A number is a time since 1970, in the first unit whose limit it is below. pandas' NaT (-2^63) fits no unit. */
export const EPOCH_UNITS = [
  { below: 1e11, millis: 1000 },
  { below: 1e14, millis: 1 },
  { below: 1e17, millis: 1e-3 },
  { below: 9e18, millis: 1e-6 },
] as const;

export const SQL_TYPES: Record<ColumnType, string> = {
  bigint: 'BIGINT',
  timestamp: 'TIMESTAMP',
  string: 'VARCHAR',
  binary: 'BLOB',
};

/** The column's name is one of ours, so it needs no quotes. */
export function coercionSql({ name: column, type }: Column, stored: StoredType): string {
  if (stored === 'null' || stored === 'absent' || stored === 'other') return `CAST(NULL AS ${SQL_TYPES[type]})`;
  if (type === 'binary') return column;
  if (type === 'bigint') return wholeNumberSql(column, stored);
  if (type === 'timestamp') return timestampSql(column, stored);
  return stored === 'text' ? column : `CAST(${wholeNumberSql(column, stored)} AS VARCHAR)`;
}

function wholeNumberSql(column: string, stored: StoredType): string {
  if (stored === 'integer' || stored === 'unsigned') return `TRY_CAST(${column} AS BIGINT)`;
  const number =
    stored === 'text'
      ? `CASE WHEN regexp_matches(${column}, ${sqlString(NUMBER_TEXT)}) THEN TRY_CAST(${column} AS DOUBLE) END`
      : column;
  return `CASE WHEN ${number} % 1 = 0 THEN TRY_CAST(${number} AS BIGINT) END`;
}

function timestampSql(column: string, stored: StoredType): string {
  if (stored === 'time' || stored === 'nanotime') return `CAST(${column} AS TIMESTAMP)`;
  if (stored !== 'text') {
    const units = EPOCH_UNITS.map(
      ({ below, millis }) => `WHEN abs(CAST(${column} AS DOUBLE)) < ${below} THEN ${column} * ${millis}e0`,
    );
    return `epoch_ms(CAST(round(CASE ${units.join(' ')} END) AS BIGINT))`;
  }
  const part = (group: number): string => `regexp_extract(${column}, ${sqlString(TIME_TEXT)}, ${group})`;
  const withOffset = `${part(1)} || ' ' || CAST(TRY_CAST(coalesce(nullif(${part(2)}, ''), '00:00') AS TIME) AS VARCHAR) || ${part(3)}`;
  // Nearly every value is in the plain form, which can be cast directly.
  const plain = sqlString('^[0-9]{4}-[0-9]{2}-[0-9]{2} ([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]$');
  return `CASE WHEN regexp_matches(${column}, ${plain}) THEN TRY_CAST(${column} AS TIMESTAMP) ELSE CAST(TRY_CAST(${withOffset} AS TIMESTAMPTZ) AS TIMESTAMP) END`;
}
