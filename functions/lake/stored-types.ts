import type { ColumnMetaData, FileMetaData, SchemaElement } from 'hyparquet';
import { unique } from '../support/lists.ts';
import type { Column } from './columns.ts';
import { annotationOf, chunksOf, elementsOf, holdsOnlyNulls, isUnmarked } from './footer-parts.ts';

/**
 * How one file stores a column. pandas infers types file by file, so the files of a period disagree.
 * Only `conformFile` reads an `unusual` column, and nothing reads an `other` one.
 */
export type StoredType =
  'integer' | 'unsigned' | 'float' | 'text' | 'bytes' | 'time' | 'nanotime' | 'null' | 'absent' | 'unusual' | 'other';

/** How a file stores the columns that are read. */
export interface Storage {
  readonly columns: readonly Column[];
  readonly types: Readonly<Record<string, StoredType>>;
  /** The text columns that the file does not mark as text. */
  readonly unmarkedText: readonly string[];
  /** The optional columns that are null in every row, according to the statistics. */
  readonly emptyColumns: readonly string[];
  /** Equal for files whose columns have exactly the same Parquet types. */
  readonly signature: string;
  /** The Parquet names of the codecs and encodings. */
  readonly formats: readonly string[];
}

/** DuckDB reads a wider decimal as a float, and loses digits. */
const MAX_DECIMAL_DIGITS = 38;

export function storageOf(footer: FileMetaData, columns: readonly Column[]): Storage {
  const elements = elementsOf(footer);
  const types = Object.fromEntries(
    columns.map((column) => [column.name, storedTypeOf(footer, elements.get(column.name), column)]),
  );
  const parquetTypes = columns
    .map(({ name }) => elements.get(name))
    .map((at) => [at?.type, at?.converted_type, at?.logical_type, at?.precision, at?.scale]);
  const formats = columns
    .flatMap(({ name }) => chunksOf(footer, name))
    .flatMap(({ codec, encodings }) => [codec, ...encodings]);
  const isEmpty = (name: string): boolean => elements.has(name) && chunksOf(footer, name).every(holdsOnlyNulls);
  return {
    columns,
    types,
    unmarkedText: columns.flatMap(({ name, type }) =>
      type !== 'binary' && isUnmarked(elements.get(name)) ? name : [],
    ),
    emptyColumns: columns.flatMap(({ name, isOptional }) => (isOptional && isEmpty(name) ? name : [])),
    signature: JSON.stringify([types, parquetTypes]),
    formats: unique(formats),
  };
}

export function storedTypeOf(footer: FileMetaData, element: SchemaElement | undefined, column: Column): StoredType {
  if (!element) return 'absent';
  if (column.type === 'binary' && isUnmarked(element)) return 'bytes';
  if (canConvert(element, column)) return isUnusual(element) ? 'unusual' : storedType(element);
  if (column.isOptional) return 'other';
  // A column with no value may have any type. Without statistics, only reading it shows whether it has one.
  const chunks = chunksOf(footer, column.name);
  if (chunks.every(holdsOnlyNulls)) return 'null';
  const mayBeNull = (chunk: ColumnMetaData): boolean =>
    holdsOnlyNulls(chunk) || chunk.statistics?.null_count === undefined;
  return element.type && element.repetition_type === 'OPTIONAL' && chunks.every(mayBeNull) ? 'unusual' : 'other';
}

export function canConvert(element: SchemaElement, { type }: Column): boolean {
  const stored = storedType(element);
  if (type === 'binary') return stored === 'null' || isUnmarked(element);
  return stored === 'time' || stored === 'nanotime' ? type === 'timestamp' : stored !== 'other' || isUnusual(element);
}

/** Text of a fixed length, text marked as JSON, a UUID, a 16-bit float or a very wide decimal. */
function isUnusual(element: SchemaElement): boolean {
  const annotation = annotationOf(element);
  if (element.repetition_type === 'REPEATED' || annotation === 'NULL' || annotation === 'INTERVAL') return false;
  if (annotation === 'DECIMAL') return (element.precision ?? Number.POSITIVE_INFINITY) > MAX_DECIMAL_DIGITS;
  return element.type === 'FIXED_LEN_BYTE_ARRAY' || annotation === 'JSON';
}

/** From the Parquet type alone. */
export function storedType(element: SchemaElement | undefined): StoredType {
  if (!element) return 'absent';
  const { type, converted_type: converted = '', logical_type: logical, repetition_type: repetition } = element;
  if (logical?.type === 'NULL') return 'null';
  if (repetition === 'REPEATED' || logical?.type === 'TIME') return 'other';
  if (converted === 'DECIMAL' || logical?.type === 'DECIMAL') return 'float';
  if (logical?.type === 'TIMESTAMP' && logical.unit === 'NANOS') return 'nanotime';
  if (type === 'INT96' || logical?.type === 'TIMESTAMP' || converted.startsWith('TIMESTAMP')) return 'time';
  if (type === 'BYTE_ARRAY') return 'text';
  if (type === 'FLOAT' || type === 'DOUBLE') return 'float';
  if (type !== 'INT32' && type !== 'INT64') return 'other';
  if (converted.startsWith('UINT')) return 'unsigned';
  return converted === '' || converted.startsWith('INT') ? 'integer' : 'other';
}
