import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { LakeError } from '../../errors.ts';
import { type Audit, auditRows } from './audit.ts';
import { settleConventions } from './conventions.ts';
import type { CsvFile } from './csv-file.ts';
import { csvScan, writeNumberedCopy } from './csv-scan.ts';
import { type Draft, writeDraft } from './draft.ts';
import { type Reading, repeatsRows } from './recipe-sql.ts';
import type { Session } from './session.ts';
import type { Conventions } from './value-sql.ts';

export interface Converted extends Reading, Audit {
  readonly draft: Draft;
}

interface Drafted extends Reading {
  readonly draft: Draft;
  /** Where the numbered copy is, or would be. */
  readonly copy: string;
}

const formOf = ({ isReadInPlace, dialect, nulls, plainColumns }: CsvFile): string =>
  JSON.stringify([isReadInPlace, dialect, nulls, [...plainColumns]]);

/**
 * Turns one CSV file into verified Parquet in the scratch folder. The first bytes nearly always show the file's form, so
 * DuckDB starts on those while the rest is being inspected, and starts again if that shows another.
 */
export async function draftFile(
  session: Session,
  head: CsvFile,
  whole: Promise<CsvFile>,
  given: Conventions,
  scratch: string,
): Promise<Drafted> {
  const attempt = async (file: CsvFile): Promise<Drafted> => {
    const folder = mkdtempSync(join(scratch, 'file-'));
    const copy = join(folder, 'numbered.csv');
    const source = file.isReadInPlace ? undefined : copy;
    if (source) await writeNumberedCopy(file, source);
    const conventions = await settleConventions(session, file, csvScan(file, source), given);
    const reading = { recipe: session.recipe, file, conventions };
    const draft = await writeDraft(session, reading, source, join(folder, 'draft'), async () => (await whole).digest);
    return { ...reading, draft, copy };
  };
  if (!head.isReadInPlace) return attempt(await whole);
  const early = attempt(head);
  // Its failure counts only once its form is confirmed.
  early.catch(() => {});
  const file = await whole.catch(() => undefined);
  if (file && formOf(file) === formOf(head)) return { ...(await early), file };
  await session.abandon(early);
  return attempt(await whole);
}

/** Accounts for the rows that the draft lacks. */
export async function auditDraft(session: Session, { draft, copy, ...reading }: Drafted): Promise<Converted> {
  const { recipe, file } = reading;
  // If each line became a row, and no fault could hide in one, a second pass has nothing to find.
  const hidesFaults = repeatsRows(recipe) || file.columns.some((name) => name && recipe.columns[name]?.lenient);
  const needsAudit = hidesFaults || draft.rows !== file.linesBelowHeader;
  if (needsAudit && file.isReadInPlace) await writeNumberedCopy(file, copy);
  const audit = needsAudit
    ? await auditRows(session, reading, copy)
    : { kept: draft.rows, dropped: {}, unreadable: {} };
  rmSync(copy, { force: true });

  if (audit.kept !== draft.rows && !repeatsRows(recipe)) {
    throw new LakeError(
      `${file.path}: ${audit.kept} rows pass the rules, but ${draft.rows} were written. Nothing was published. ` +
        'Check that the file is not being changed, and that no rule depends on chance or the clock.',
    );
  }
  return { ...reading, ...audit, draft };
}
