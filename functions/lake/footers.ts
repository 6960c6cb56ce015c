import type { FileMetaData, SchemaElement } from 'hyparquet';
import { parquetMetadata, parquetSchema } from 'hyparquet/src/metadata.js';
import pMap from 'p-map';
import type { Store, StoredObject } from '../storage/store.ts';
import { ExpectedError, LakeError, messageOf } from '../support/errors.ts';
import { sumOf } from '../support/lists.ts';
import type { ColumnNeeds } from './columns.ts';
import { type Column, columnsRead, columnsRequired, type Table } from './columns.ts';
import { daysOfFile, hasExactDays } from './days.ts';
import type { ByTable, Lake } from './partitions.ts';

/** How one file stores a column. pandas infers types file by file, so the files of a period disagree. */
export type StoredType =
  'integer' | 'unsigned' | 'float' | 'text' | 'bytes' | 'time' | 'nanotime' | 'null' | 'absent' | 'other';

export type ByteRange = readonly [start: number, end: number];

interface VisitIds {
  readonly min: number;
  readonly max: number;
  readonly mayLack: boolean;
}

export interface LakeFile extends StoredObject {
  readonly rows: number;
  /** The days of its month that it covers, in order. A file with no rows covers none. */
  readonly days: readonly number[];
  readonly hasExactDays: boolean;
  /** The stored type of each column that is read. */
  readonly types: Readonly<Record<string, StoredType>>;
  /** The text columns that the file does not mark as text. */
  readonly unmarkedText: readonly string[];
  /** The optional columns that are null in every row, according to the statistics. */
  readonly emptyColumns: readonly string[];
  /** Equal for files whose columns have exactly the same Parquet types. */
  readonly signature: string;
  /** From the footer's statistics, if it has them. */
  readonly visitIds: VisitIds | undefined;
  /** The compressed size of those columns: what a query scans. */
  readonly bytesRead: number;
  /** The parts of the file that a reader of those columns needs. */
  readonly ranges: readonly ByteRange[];
}

/** Holds the footer of a file with 70 columns, so that one request is enough. */
const TAIL_BYTES = 64 * 1024;
const FOOTERS_AT_ONCE = 16;

export const totalRows = (files: readonly LakeFile[]): number => sumOf(files, ({ rows }) => rows);

/** Reads every file's footer, and refuses a file that is unreadable or lacks a column. */
export async function inspectFiles(
  lake: Lake,
  files: ByTable<StoredObject>,
  needs: ColumnNeeds,
): Promise<ByTable<LakeFile>> {
  const inspect = (table: Table): Promise<LakeFile[]> =>
    pMap(files[table], (file) => inspectFile(lake[table], file, table, needs), { concurrency: FOOTERS_AT_ONCE });
  return { visits: await inspect('visits'), events: await inspect('events') };
}

export async function readFooter(store: Store, { key, size }: StoredObject): Promise<FileMetaData> {
  try {
    let tail = await store.readRange(key, Math.max(0, size - TAIL_BYTES), size);
    if (tail.length < 12 || tail.toString('latin1', tail.length - 4) !== 'PAR1') throw new Error('it has no footer');
    const footerBytes = tail.readUInt32LE(tail.length - 8) + 8;
    if (footerBytes > tail.length && footerBytes < size) tail = await store.readRange(key, size - footerBytes, size);
    return parquetMetadata(new Uint8Array(tail.subarray(-footerBytes)).buffer);
  } catch (error) {
    throw error instanceof ExpectedError ? error : unreadableFile(store.locate(key), error);
  }
}

export const unreadableFile = (location: string, cause: unknown): LakeError =>
  new LakeError(`${location} is corrupt or is not a Parquet file (${messageOf(cause)}). Export it again.`);

async function inspectFile(store: Store, file: StoredObject, table: Table, needs: ColumnNeeds): Promise<LakeFile> {
  const footer = await readFooter(store, file);
  const rows = Number(footer.num_rows);
  const elements = new Map(parquetSchema(footer).children.map(({ element }) => [element.name.toLowerCase(), element]));
  const refuse = (fault: string): LakeError => new LakeError(`${store.locate(file.key)} ${fault}. Export it again.`);

  const missing = columnsRequired(table, needs).filter((name) => !elements.has(name));
  if (rows > 0 && missing.length > 0) throw refuse(`has no column ${missing.join(', ')}`);

  const columns = columnsRead(table, needs);
  const types = Object.fromEntries(columns.map((column) => [column.name, typeFor(column, elements.get(column.name))]));
  const unmarkedText = columns.flatMap(({ name, type }) =>
    type !== 'binary' && isUnmarked(elements.get(name)) ? name : [],
  );
  const unfit = columns.find(({ name, isOptional }) => types[name] === 'other' && !isOptional);
  if (rows > 0 && unfit) throw refuse(`stores ${unfit.name} as a type that cannot be read as ${unfit.type}`);

  const signature = JSON.stringify(
    columns.map(({ name }) => elements.get(name)).map((at) => [at?.type, at?.converted_type, at?.logical_type]),
  );
  const days = daysOfFile(file, footer, table);
  return {
    ...file,
    rows,
    days,
    types,
    unmarkedText,
    emptyColumns: columns.flatMap(({ name, isOptional }) => (isOptional && isAllNull(footer, name) ? name : [])),
    signature,
    hasExactDays: hasExactDays(file, footer),
    visitIds: visitIdsOf(footer),
    ...bytesOf(footer, columns, file.size),
  };
}

export function storedType(element: SchemaElement | undefined): StoredType {
  if (!element) return 'absent';
  const { type, converted_type: converted = '', logical_type: logical, repetition_type: repetition } = element;
  if (logical?.type === 'NULL') return 'null';
  if (repetition === 'REPEATED' || logical?.type === 'TIME') return 'other';
  if (converted === 'DECIMAL') return 'float';
  if (logical?.type === 'TIMESTAMP' && logical.unit === 'NANOS') return 'nanotime';
  if (type === 'INT96' || logical?.type === 'TIMESTAMP' || converted.startsWith('TIMESTAMP')) return 'time';
  if (type === 'BYTE_ARRAY') return 'text';
  if (type === 'FLOAT' || type === 'DOUBLE') return 'float';
  if (type !== 'INT32' && type !== 'INT64') return 'other';
  if (converted.startsWith('UINT')) return 'unsigned';
  return converted === '' || converted.startsWith('INT') ? 'integer' : 'other';
}

function visitIdsOf(footer: FileMetaData): VisitIds | undefined {
  const chunks = footer.row_groups.map(
    ({ columns }) => columns.find((column) => column.meta_data?.path_in_schema[0] === 'idvisit')?.meta_data,
  );
  const bounds = chunks.flatMap((chunk) => [chunk?.statistics?.min_value, chunk?.statistics?.max_value]);
  const ids = bounds.map((bound) =>
    typeof bound === 'bigint' || typeof bound === 'number' ? Number(bound) : Number.NaN,
  );
  if (ids.length === 0 || !ids.every(Number.isSafeInteger)) return undefined;
  // A float can also be NaN, which the statistics do not count as null.
  const mayLack = chunks.some((chunk) => chunk?.statistics?.null_count !== 0n || !chunk.type.startsWith('INT'));
  return { min: Math.min(...ids), max: Math.max(...ids), mayLack };
}

const isAllNull = ({ row_groups: groups }: FileMetaData, name: string): boolean =>
  groups.every(({ columns, num_rows: rows }) =>
    columns.some(({ meta_data: chunk }) => chunk?.path_in_schema[0] === name && chunk.statistics?.null_count === rows),
  );

export const isUnmarked = (element: SchemaElement | undefined): boolean =>
  element?.type === 'BYTE_ARRAY' && !element.converted_type && !element.logical_type;

/** Returns the stored type, or `other` if it cannot be converted to the column's type. */
function typeFor({ type }: Column, element: SchemaElement | undefined): StoredType {
  const stored = storedType(element);
  if (stored === 'absent' || stored === 'null') return stored;
  if (type === 'binary') return stored === 'text' && isUnmarked(element) ? 'bytes' : 'other';
  return (stored === 'time' || stored === 'nanotime') && type !== 'timestamp' ? 'other' : stored;
}

export function bytesOf(
  footer: FileMetaData,
  columns: readonly { name: string }[],
  size: number,
): Pick<LakeFile, 'bytesRead' | 'ranges'> {
  const ranges: ByteRange[] = [];
  let bytesRead = 0;
  let endOfData = 0;
  for (const { meta_data: chunk } of footer.row_groups.flatMap((group) => group.columns)) {
    if (!chunk) continue;
    const start = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
    const end = start + Number(chunk.total_compressed_size);
    endOfData = Math.max(endOfData, end);
    if (!columns.some(({ name }) => name === chunk.path_in_schema[0]?.toLowerCase())) continue;
    bytesRead += end - start;
    ranges.push([start, end]);
    const bloom = Number(chunk.bloom_filter_offset ?? 0);
    if (bloom) ranges.push([bloom, chunk.bloom_filter_length ? bloom + chunk.bloom_filter_length : size]);
  }
  return { bytesRead, ranges: [...ranges, [endOfData, size]] };
}
