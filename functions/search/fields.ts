import type { IndexDefinition } from './indices.ts';

/** One field of a mapping. */
export interface Field {
  readonly type?: string;
  readonly analyzer?: string;
  readonly search_analyzer?: string;
  readonly properties?: Fields;
  readonly fields?: Fields;
}

export type Fields = Readonly<Record<string, Field>>;

/** Other types that hold the same values, and that an operator may have chosen. */
const ALSO_RIGHT: Readonly<Record<string, readonly string[]>> = {
  long: ['integer', 'short', 'unsigned_long', 'double'],
  text: ['keyword'],
};

export const fieldsOf = ({ mappings }: Pick<IndexDefinition, 'mappings'>): Fields =>
  (mappings?.properties ?? {}) as Fields;

export const typeOf = ({ type = 'object' }: Field): string => type;

export const hasRightType = (field: Field, wanted: Field): boolean =>
  [typeOf(wanted), ...(ALSO_RIGHT[typeOf(wanted)] ?? [])].includes(typeOf(field));

/** Returns every field by its path, as in `stats_by_country.views`, without its inner fields. */
export function flatFields(fields: Fields, path = ''): Map<string, Field> {
  return new Map(
    Object.entries(fields).flatMap(([name, { properties = {}, fields: subfields = {}, ...field }]) => [
      [path + name, field] as const,
      ...flatFields({ ...properties, ...subfields }, `${path}${name}.`),
    ]),
  );
}
