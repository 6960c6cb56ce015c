import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { LakeError } from '../support/errors.ts';
import { type Audit, auditRows } from './audit.ts';
import { settleConventions } from './conventions.ts';
import type { CsvFile } from './csv-file.ts';
import type { NumberedCopy } from './csv-scan.ts';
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
  readonly folder: string;
  /** If the draft was made from one. */
  readonly copy: NumberedCopy | undefined;
}

const COPY = 'numbered.csv';

const formOf = ({ isReadInPlace, nulls, plainColumns }: CsvFile): string =>
  JSON.stringify([isReadInPlace, nulls, [...plainColumns]]);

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
    const copy = file.isReadInPlace ? undefined : await writeNumberedCopy(file, join(folder, COPY));
    const conventions = await settleConventions(session, file, csvScan(file, copy?.path), given);
    const reading = { recipe: session.recipe, file, conventions };
    const draft = await writeDraft(
      session,
      reading,
      copy?.path,
      join(folder, 'draft'),
      async () => (await whole).digest,
    );
    return { ...reading, draft, folder, copy };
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
export async function auditDraft(session: Session, { draft, folder, copy, ...reading }: Drafted): Promise<Converted> {
  const { recipe, file } = reading;
  // If each line became a row, and no fault could hide in one, a second pass has nothing to find.
  const hidesFaults = repeatsRows(recipe) || file.columns.some((name) => name && recipe.columns[name]?.lenient);
  const needsAudit = hidesFaults || draft.rows !== file.lines;
  const audit = needsAudit
    ? await auditRows(session, reading, copy ?? (await writeNumberedCopy(file, join(folder, COPY))))
    : { kept: draft.rows, dropped: {}, unreadable: {} };
  rmSync(join(folder, COPY), { force: true });

  if (audit.kept !== draft.rows && !repeatsRows(recipe)) {
    throw new LakeError(
      `${file.path}: ${audit.kept} rows pass the rules, but ${draft.rows} were written. Nothing was published. ` +
        'Check that the file is not being changed, and that no rule depends on chance or the clock.',
    );
  }
  return { ...reading, ...audit, draft };
}
