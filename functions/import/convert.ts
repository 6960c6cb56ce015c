import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { LakeError } from '../support/errors.ts';
import { type Audit, auditRows } from './audit.ts';
import { detectConventions } from './conventions.ts';
import type { CsvFile } from './csv-file.ts';
import { csvScan, type NumberedCopy, writeNumberedCopy } from './csv-scan.ts';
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
  /** Set if the draft was made from a numbered copy. */
  readonly copy: NumberedCopy | undefined;
}

const COPY = 'numbered.csv';

const formOf = ({ isReadInPlace, nulls, plainColumns }: CsvFile): string =>
  JSON.stringify([isReadInPlace, nulls, [...plainColumns]]);

/**
 * Turns one CSV file into verified Parquet in the scratch folder. The first bytes nearly always show the file's form,
 * so DuckDB starts with that form while the rest is inspected, and starts again if the rest shows another form.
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
    const conventions = await detectConventions(session, file, csvScan(file, copy?.path), given);
    const reading = { recipe: session.recipe, file, conventions };
    const digest = async (): Promise<string> => (await whole).digest;
    const draft = await writeDraft(session, reading, copy?.path, join(folder, 'draft'), digest);
    return { ...reading, draft, folder, copy };
  };
  if (!head.isReadInPlace) return attempt(await whole);
  const early = attempt(head);
  // A failure of the early attempt matters only if its form is confirmed.
  early.catch(() => {});
  const file = await whole.catch(() => undefined);
  if (file && formOf(file) === formOf(head)) return { ...(await early), file };
  await session.abandon(early);
  return attempt(await whole);
}

/** Finds the reason for each row that is not in the draft. */
export async function auditDraft(session: Session, { draft, folder, copy, ...reading }: Drafted): Promise<Converted> {
  const { recipe, file } = reading;
  // If each line became a row, and no row can have an unreadable value, a second pass has nothing to find.
  const mayHideFaults = repeatsRows(recipe) || file.columns.some((name) => name && recipe.columns[name]?.lenient);
  const needsAudit = mayHideFaults || draft.rows !== file.lines;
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
