// A recipe as SQL: convert the fields, check each row, derive, rename.

import { sqlName, sqlString } from '../support/sql/quoting.ts';
import { type Cte, select, withCtes } from '../support/sql/statement.ts';
import type { CsvFile } from './csv-file.ts';
import { csvScan, presentColumns, textOf } from './csv-scan.ts';
import { type PlainColumns, plainUnder } from './plain-columns.ts';
import { outputColumns, type Recipe } from './recipe.ts';
import { type Conventions, guessSql, valueSql } from './value-sql.ts';

export interface Reading {
  readonly recipe: Recipe;
  readonly file: CsvFile;
  readonly conventions: Conventions;
}

/** A row with no value is skipped: it counts neither as read nor as dropped. */
export const EMPTY_ROW = '';
export const unreadableReason = (column: string): string => `unreadable ${column}`;

/** An expression may end in a comment. */
export const expression = (sql: string): string => `(${sql}\n)`;

const guessOf = (column: string): string => sqlName(`_guess_${column}`);

const isBlank = (column: string): string => `coalesce(trim(${textOf(column)}) = '', true)`;

/** What spreadsheets, R and pandas write for "no value", which is not an error in a number or a time. */
const NO_VALUE = sqlString(String.raw`(?i)\s*(null|\\n|#?n/?a|nan|nat|none)?\s*`);

export const isUnreadable = (column: string): string =>
  `CASE WHEN ${sqlName(column)} IS NULL THEN NOT regexp_full_match(${textOf(column)}, ${NO_VALUE}) END`;

export const typedColumns = ({ recipe, file }: Reading): string[] =>
  presentColumns(file).filter((name) => recipe.columns[name]?.type !== 'text');

/**
 * Reads the file, or its numbered copy, and ends in `judged`. There `_reason` is the first reason to drop the row, and
 * null for one that is kept.
 */
export function judgingSteps(reading: Reading, copy: string | undefined): Cte[] {
  const { recipe, file, conventions } = reading;
  const plain: PlainColumns = copy ? new Map() : plainUnder(conventions, file.plainColumns);
  const texts = presentColumns(file).filter((name) => !plain.has(name));
  const values = Object.entries(recipe.columns).flatMap(([name, { type }]) => {
    if (plain.has(name)) return [];
    const value = texts.includes(name)
      ? valueSql(textOf(name), guessOf(name), type, conventions)
      : `CAST(NULL AS ${type})`;
    return `${value} AS ${sqlName(name)}`;
  });
  const guesses = texts.flatMap((name) => {
    const guess = guessSql(textOf(name), recipe.columns[name]?.type ?? '');
    return guess ? `${guess} AS ${guessOf(name)}` : [];
  });
  const typed = typedColumns(reading);
  const isEmpty = [...typed.map((name) => `${sqlName(name)} IS NULL`), ...texts.map(isBlank)];
  const reasons = [
    [isEmpty.join(' AND '), EMPTY_ROW],
    ...typed
      .filter((name) => !plain.has(name) && !recipe.columns[name]?.lenient)
      .map((name) => [isUnreadable(name), unreadableReason(name)]),
    ...Object.entries(recipe.keep).map(([rule, sql]) => [`${expression(sql)} IS NOT TRUE`, rule]),
  ].map(([condition, reason = '']) => `WHEN ${condition} THEN ${sqlString(reason)}`);
  return [
    { name: 'fields', sql: csvScan(file, copy, plain) },
    { name: 'guessed', sql: select(['*', guesses], 'FROM fields') },
    { name: 'typed', sql: select(['*', values], 'FROM guessed') },
    { name: 'judged', sql: select(['*', `CASE ${reasons.join('\n')} END AS _reason`], 'FROM typed') },
  ];
}

/** The rows to write. Each derived column sees those before it, and replaces a column of its own name. */
export function keptRowsSql(reading: Reading, copy: string | undefined): string {
  const { recipe } = reading;
  const steps = [...judgingSteps(reading, copy), { name: 'derived_0', sql: 'FROM judged WHERE _reason IS NULL' }];
  const derived = Object.entries(recipe.derive).map(([name, sql], at) => {
    const others = Object.hasOwn(recipe.columns, name) ? `* EXCLUDE (${sqlName(name)})` : '*';
    return {
      name: `derived_${at + 1}`,
      sql: select([others, `${expression(sql)} AS ${sqlName(name)}`], `FROM derived_${at}`),
    };
  });
  const written = outputColumns(recipe).map(({ from, name }) => `${sqlName(from)} AS ${sqlName(name)}`);
  return withCtes([...steps, ...derived], select(written, `FROM derived_${derived.length}`));
}

/** An optional column that the file lacks is not written, so that a run that needs it fails and names it. */
export const absentColumns = ({ recipe, file }: Reading): string[] =>
  outputColumns(recipe)
    .filter(
      ({ from, name }) => !file.columns.includes(from) && !(from in recipe.derive) && !recipe.partition.includes(name),
    )
    .map(({ name }) => name);

export const repeatsRows = ({ derive }: Recipe): boolean =>
  Object.values(derive).some((sql) => /\bunnest\b/i.test(sql));
