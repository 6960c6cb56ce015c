import { basename, dirname, join } from 'node:path';
import { FolderStore } from '../storage/folder-store.ts';
import { sqlName, sqlString } from '../support/sql/quoting.ts';
import { textOf } from './csv-scan.ts';
import type { Session } from './session.ts';

export async function createRejects(session: Session): Promise<void> {
  const texts = Object.keys(session.recipe.columns).map((name) => `${textOf(name)} VARCHAR`);
  await session.rows(`CREATE TABLE rejects (_file VARCHAR, _line BIGINT, _reason VARCHAR, ${texts.join(', ')})`);
}

/** Only the recipe's columns are there: the others may hold personal data. */
export async function writeRejects(session: Session, scratch: string, path: string): Promise<void> {
  const texts = Object.keys(session.recipe.columns).map((name) => `${asText(textOf(name))} AS ${sqlName(name)}`);
  const draft = join(scratch, 'rejects.csv');
  await session.rows(
    `COPY (
       SELECT ${asText('_file')} AS rejected_file, _line AS rejected_line, ${asText('_reason')} AS rejected_reason, ${texts.join(', ')}
       FROM rejects ORDER BY _file, _line
     ) TO ${sqlString(draft)} (FORMAT csv)`,
  );
  await new FolderStore(dirname(path)).put(basename(path), draft);
}

/** A spreadsheet would run a cell that starts like a formula. An apostrophe before it makes it text. */
const asText = (sql: string): string =>
  String.raw`CASE WHEN regexp_matches(${sql}, '^(\s*[=+@-]|[\t\r])') AND NOT regexp_full_match(${sql}, '-[\d.,]+') THEN '''' || ${sql} ELSE ${sql} END`;
