import { InputError } from '../support/errors.ts';
import type { CsvFile } from './csv-file.ts';
import { presentColumns, textOf } from './csv-scan.ts';
import type { Session } from './session.ts';
import { CONVENTIONS, type Conventions } from './value-sql.ts';

const SAMPLE_ROWS = 10_000;

/** Only these values can tell the choices apart, or need one. */
const TELLING = { decimal: '[.,]', dateOrder: String.raw`^\s*\d\d?\D\d\d?\D` } as const;

interface Evidence {
  /** How many values can be read only by the first choice, and only by the second. */
  readonly first: number;
  readonly second: number;
  /** A value that the two read differently, and its column. */
  readonly warning: { readonly name: string; readonly text: string } | null;
  readonly doubtHasComma: boolean | null;
}

/** Takes each convention from its flag, or else from the values that have only one reading. It never guesses. */
export async function settleConventions(
  session: Session,
  file: CsvFile,
  scan: string,
  given: Conventions,
): Promise<Conventions> {
  async function settle<Name extends keyof Conventions>(name: Name): Promise<Conventions[Name]> {
    const { flag, choices, types } = CONVENTIONS[name];
    const columns = presentColumns(file).filter((column) => types.test(session.recipe.columns[column]?.type ?? ''));
    if (given[name] || columns.length === 0) return given[name];

    let warning: Evidence['warning'] = null;
    for (const rows of [`${scan} LIMIT ${SAMPLE_ROWS}`, scan]) {
      const { first, second, doubtHasComma, ...rest } = await session.row<Evidence>(evidenceSql(name, columns, rows));
      warning = rest.warning;
      // Where commas part the fields, a point is a decimal point unless a number has a comma.
      const favoursFirst = first > 0 || (name === 'decimal' && file.delimiter === ',' && !second && !doubtHasComma);
      if (favoursFirst !== second > 0) return choices[favoursFirst ? 0 : 1] as Conventions[Name];
      if (!warning) return undefined;
    }
    throw new InputError(
      `${file.path}: "${warning?.text}" in the column ${warning?.name} can be read in two ways, and the other values ` +
        `do not show which. Say it with ${choices.map((choice) => `${flag} ${choice}`).join(' or ')}.`,
    );
  }
  return { decimal: await settle('decimal'), dateOrder: await settle('dateOrder') };
}

function evidenceSql(convention: keyof Conventions, columns: readonly string[], rows: string): string {
  const [first, second] = CONVENTIONS[convention].choices;
  const fields = columns.map((name) => `{name: '${name}', text: ${textOf(name)}}`);
  return `
    WITH fields AS (SELECT unnest([${fields.join(', ')}]) AS field FROM (${rows})),
    telling AS (SELECT DISTINCT field FROM fields WHERE regexp_matches(field.text, '${TELLING[convention]}')),
    readings AS (SELECT field, read_${first}(field.text) AS a, read_${second}(field.text) AS b FROM telling)
    SELECT
      count(a) FILTER (b IS NULL) AS first,
      count(b) FILTER (a IS NULL) AS second,
      min(field) FILTER (a <> b) AS warning,
      bool_or(contains(field.text, ',')) FILTER (a <> b) AS "doubtHasComma"
    FROM readings`;
}
