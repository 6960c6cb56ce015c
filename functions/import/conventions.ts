import { InputError } from '../support/errors.ts';
import type { CsvFile } from './csv-file.ts';
import { presentColumns, textOf } from './csv-scan.ts';
import type { Session } from './session.ts';
import { CONVENTIONS, type Conventions } from './value-sql.ts';

const SAMPLE_ROWS = 10_000;

/** Only values that match these patterns depend on the convention. */
const AMBIGUOUS = { decimal: '[.,]', dateOrder: String.raw`^\s*\d\d?\D\d\d?\D` } as const;

interface Evidence {
  /** How many values can be read only by the first choice, and only by the second. */
  readonly first: number;
  readonly second: number;
  /** A value that the two read differently, and its column. */
  readonly conflict: { readonly name: string; readonly text: string } | null;
  readonly conflictHasComma: boolean | null;
}

/** Takes each convention from its flag, or else from the values that have only one reading. It never guesses. */
export async function detectConventions(
  session: Session,
  file: CsvFile,
  scan: string,
  given: Conventions,
): Promise<Conventions> {
  async function detect<Name extends keyof Conventions>(name: Name): Promise<Conventions[Name]> {
    const { flag, choices, types } = CONVENTIONS[name];
    const columns = presentColumns(file).filter((column) => types.test(session.recipe.columns[column]?.type ?? ''));
    if (given[name] || columns.length === 0) return given[name];

    let conflict: Evidence['conflict'] = null;
    for (const rows of [`${scan} LIMIT ${SAMPLE_ROWS}`, scan]) {
      const { first, second, conflictHasComma, ...rest } = await session.row<Evidence>(
        evidenceSql(name, columns, rows),
      );
      conflict = rest.conflict;
      // Where commas separate the fields, a point is a decimal point unless a number has a comma.
      const favoursFirst = first > 0 || (name === 'decimal' && file.delimiter === ',' && !second && !conflictHasComma);
      if (favoursFirst !== second > 0) return choices[favoursFirst ? 0 : 1] as Conventions[Name];
      if (!conflict) return undefined;
    }
    throw new InputError(
      `${file.path}: "${conflict?.text}" in the column ${conflict?.name} can be read in two ways, and the other values ` +
        `do not show which. Say it with ${choices.map((choice) => `${flag} ${choice}`).join(' or ')}.`,
    );
  }
  return { decimal: await detect('decimal'), dateOrder: await detect('dateOrder') };
}

function evidenceSql(convention: keyof Conventions, columns: readonly string[], rows: string): string {
  const [first, second] = CONVENTIONS[convention].choices;
  const fields = columns.map((name) => `{name: '${name}', text: ${textOf(name)}}`);
  return `
    WITH fields AS (SELECT unnest([${fields.join(', ')}]) AS field FROM (${rows})),
    ambiguous AS (SELECT DISTINCT field FROM fields WHERE regexp_matches(field.text, '${AMBIGUOUS[convention]}')),
    readings AS (SELECT field, read_${first}(field.text) AS a, read_${second}(field.text) AS b FROM ambiguous)
    SELECT
      count(a) FILTER (b IS NULL) AS first,
      count(b) FILTER (a IS NULL) AS second,
      min(field) FILTER (a <> b) AS conflict,
      bool_or(contains(field.text, ',')) FILTER (a <> b) AS "conflictHasComma"
    FROM readings`;
}
