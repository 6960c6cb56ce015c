import type { ColumnMetaData, FileMetaData, SchemaElement } from 'hyparquet';
import { parquetSchema } from 'hyparquet/src/metadata.js';

/** The top-level columns, by their names in lower case. */
export const elementsOf = (footer: FileMetaData): Map<string, SchemaElement> =>
  new Map(parquetSchema(footer).children.map(({ element }) => [element.name.toLowerCase(), element]));

export const nameOfChunk = ({ path_in_schema: [name = ''] }: ColumnMetaData): string => name.toLowerCase();

export const chunksOf = (footer: FileMetaData, name: string): ColumnMetaData[] =>
  footer.row_groups.flatMap(({ columns }) =>
    columns.flatMap(({ meta_data: chunk }) => (chunk && nameOfChunk(chunk) === name ? chunk : [])),
  );

export const holdsOnlyNulls = ({ num_values: values, statistics }: ColumnMetaData): boolean =>
  values === (statistics?.null_count ?? 0n);

/** The name of the column's logical type, in the newer or the older form. */
export const annotationOf = (element: SchemaElement): string | undefined =>
  element.logical_type?.type ?? element.converted_type;

export const isUnmarked = (element: SchemaElement | undefined): boolean =>
  element?.type === 'BYTE_ARRAY' && !annotationOf(element);
