// Counts every row of a file as kept or dropped, and keeps the dropped ones in the table `rejects`.

import { InputError, LakeError } from '../support/errors.ts';
import { sqlName, sqlString } from '../support/sql/quoting.ts';
import { countWhere, select, withCtes } from '../support/sql/statement.ts';
import { LINE_MARK, type NumberedCopy, presentColumns, textOf } from './csv-scan.ts';
import { EMPTY_ROW, isUnreadable, judgingSteps, type Reading, typedColumns } from './recipe-sql.ts';
import type { Session } from './session.ts';

export const MALFORMED = { quotes: 'misplaced quote', fields: 'wrong number of fields' } as const;

/** The number of a line in DuckDB's table of errors. */
const BROKEN_LINE = `CAST(regexp_extract(csv_line, '${LINE_MARK}([0-9]+)', 1) AS BIGINT)`;

export type Counts = Readonly<Record<string, number>>;

export interface Audit {
  readonly kept: number;
  /** The number of rows, by the first reason that applied. */
  readonly dropped: Counts;
  /** Values that could not be read, by column. */
  readonly unreadable: Counts;
}

export async function auditRows(session: Session, reading: Reading, copy: NumberedCopy): Promise<Audit> {
  const typed = typedColumns(reading);
  const ifDropped = (sql: string): string => `CASE WHEN _reason <> '${EMPTY_ROW}' THEN ${sql} END`;
  const texts = presentColumns(reading.file).map(textOf);
  // All kept rows become one row of the result.
  const verdicts = select(
    [
      '_reason',
      ['_line', ...texts].map((column) => `${ifDropped(column)} AS ${column}`),
      'count(*) AS rows, sum(_spans) AS lines, max(_line + _spans) AS next_line',
      typed.map(
        (name, at) => `count(${sqlName(name)}) AS read_${at}, ${countWhere(isUnreadable(name))} AS failed_${at}`,
      ),
      typed.map((name, at) => `min(CASE WHEN ${isUnreadable(name)} THEN ${textOf(name)} END) AS example_${at}`),
    ],
    'FROM judged GROUP BY ALL',
  );
  // The earlier passes also wrote to these tables.
  for (const table of ['reject_errors', 'reject_scans']) await session.rows(`DROP TABLE IF EXISTS ${table}`);
  await session.rows(`CREATE TABLE verdicts AS ${withCtes(judgingSteps(reading, copy.path), verdicts)}`);
  await judgeMalformed(session, reading);
  await checkEveryLineWasRead(session, reading, copy);

  const unreadable = await unreadableValues(session, reading);
  const tallies = await session.rows<{ reason: string | null; rows: number }>(
    'SELECT _reason AS reason, sum(rows) AS rows FROM verdicts GROUP BY ALL',
  );
  await session.rows(
    `INSERT INTO rejects BY NAME SELECT $_file AS _file, _line, _reason, ${texts.join(', ')} FROM verdicts WHERE _line IS NOT NULL`,
    { _file: reading.file.path },
  );
  await session.rows('DROP TABLE verdicts');
  return {
    kept: tallies.find(({ reason }) => reason === null)?.rows ?? 0,
    dropped: Object.fromEntries(tallies.flatMap(({ reason, rows }) => (reason ? [[reason, rows]] : []))),
    unreadable,
  };
}

/** Adds the rows that DuckDB could not split into the header's fields. */
async function judgeMalformed(session: Session, { file }: Reading): Promise<void> {
  const isAboutFields = "error_type IN ('MISSING COLUMNS', 'TOO MANY COLUMNS')";
  // An unclosed quote includes the lines below it, so their rows cannot be counted.
  const { runaway } = await session.row<{ runaway: number | null }>(
    `SELECT min(${BROKEN_LINE}) AS runaway FROM reject_errors
     WHERE len(string_split(csv_line, '${LINE_MARK}')) > 2 OR error_type = 'LINE SIZE OVER MAXIMUM'`,
  );
  if (runaway) throw unclosedQuote(file.path, runaway);
  await session.rows(
    `INSERT INTO verdicts BY NAME
     SELECT ${BROKEN_LINE} AS _line, 1 AS rows, min(CASE WHEN ${isAboutFields} THEN '${MALFORMED.fields}' ELSE '${MALFORMED.quotes}' END) AS _reason
     FROM reject_errors WHERE NOT regexp_full_match(csv_line, ${sqlString(`\\s*${LINE_MARK}[0-9]+[\\s${file.delimiter}]*`)})
     GROUP BY _line`,
  );
}

/** DuckDB can skip lines silently, for example after a quote that is still open at the end of the file. */
async function checkEveryLineWasRead(session: Session, { file }: Reading, copy: NumberedCopy): Promise<void> {
  const { lines, next } = await session.row<{ lines: number; next: number | null }>(
    `SELECT coalesce(sum(lines), 0) AS lines, max(next_line) AS next FROM (
       SELECT lines, next_line FROM verdicts UNION ALL SELECT DISTINCT 1, ${BROKEN_LINE} + 1 FROM reject_errors
     )`,
  );
  if (lines >= copy.lines) return;
  if (!file.isRegular) throw unclosedQuote(file.path, next ?? file.line + 1);
  throw new LakeError(`${file.path} has ${copy.lines} lines of rows, but ${lines} were read. Nothing was published.`);
}

const unclosedQuote = (path: string, line: number): InputError =>
  new InputError(
    `${path}, line ${line}: a quoted value runs on over the next lines, and leaves no valid row. ` +
      'Close the quote or, if quotes are plain text in this file, use --dialect mysql.',
  );

async function unreadableValues(session: Session, reading: Reading): Promise<Counts> {
  const counts: Record<string, number> = {};
  for (const [at, name] of typedColumns(reading).entries()) {
    const { read, failed, example } = await session.row<{ read: number; failed: number; example: string }>(
      `SELECT sum(read_${at}) AS read, sum(failed_${at}) AS failed, min(example_${at}) AS example FROM verdicts`,
    );
    if (failed > 0 && read === 0) {
      throw new InputError(
        `${reading.file.path}: no value of the column ${name} can be read as ${reading.recipe.columns[name]?.type}; ` +
          `one is "${example.slice(0, 80)}". Correct the file or the recipe's type, or check --decimal and --date-order.`,
      );
    }
    if (failed > 0) counts[name] = failed;
  }
  return counts;
}
