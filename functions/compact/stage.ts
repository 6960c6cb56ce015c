import { mkdirSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import type { SchemaElement } from 'hyparquet';
import pMap from 'p-map';
import { coercionSql } from '../lake/coercions.ts';
import { COLUMNS, type Column, type Table } from '../lake/columns.ts';
import { conformedCopy, isFixedByConforming, needsConforming } from '../lake/conformed-copies.ts';
import { DAYS_KEY, daysOf } from '../lake/days.ts';
import { elementsOf, isUnmarked } from '../lake/footer-parts.ts';
import { type LakeFile, readFooter, totalRows, wrongType } from '../lake/footers.ts';
import { type LocalFile, localCopies } from '../lake/local-copies.ts';
import { type ByteRange, bytesOf } from '../lake/ranges.ts';
import { type StoredType, storageOf, storedType } from '../lake/stored-types.ts';
import { FolderStore } from '../storage/folder-store.ts';
import type { Store } from '../storage/store.ts';
import { ExpectedError, firstLineOf, LakeError } from '../support/errors.ts';
import { groupBy, unique } from '../support/lists.ts';
import { sqlName, sqlString } from '../support/sql/quoting.ts';
import { readParquet, select } from '../support/sql/statement.ts';

/** Since format 2, each file records the days of its table's source files. */
export const COMPACTION_FORMAT = 2;

/** One table's month, rewritten on the local disk and verified. */
export interface Staged {
  readonly files: readonly { readonly path: string; readonly size: number }[];
  readonly rows: number;
  readonly checksum: string;
}

export interface StageOptions {
  /** The columns to keep. By default all are kept. */
  readonly only: readonly Column[] | undefined;
  readonly fileBytes: number;
  /** An empty folder to work in. */
  readonly folder: string;
}

export async function stageTable(
  connection: DuckDBConnection,
  store: Store,
  table: Table,
  files: readonly LakeFile[],
  options: StageOptions,
): Promise<Staged> {
  const withRows = files.filter(({ rows }) => rows > 0);
  const out = join(options.folder, table);
  mkdirSync(out, { recursive: true });
  const sources = await fetchSources(store, table, withRows.length > 0 ? withRows : files, options);
  const metadata = `usage_stats_compaction: '${COMPACTION_FORMAT}', ${DAYS_KEY}: '${daysOf(files).join()}'`;
  const copy = `FORMAT parquet, COMPRESSION snappy, FILE_SIZE_BYTES ${options.fileBytes}, KV_METADATA {${metadata}}`;
  const rewrite = async (isConformed: (file: LocalFile) => boolean): Promise<string> => {
    const unreadable = sources.find(isConformed);
    // A conformed copy has only the job's columns.
    if (unreadable && !options.only)
      throw new LakeError(
        `A run converts ${unreadable.location} before it reads it, so it can be compacted only with --narrow.`,
      );
    const readable = await pMap(sources, (file) => (isConformed(file) ? conformedCopy(file) : file), {
      concurrency: 1,
    });
    const scan = unifiedScan(table, await pMap(readable, toSource), options.only);
    await connection.run(`COPY (${scan}) TO ${sqlString(out)} (${copy}, OVERWRITE)`);
    return scan;
  };
  const scan = await rewrite(needsConforming)
    .catch((error: unknown) =>
      options.only && isFixedByConforming(error) ? rewrite(() => true) : Promise.reject(error),
    )
    .catch((error: unknown) => {
      if (error instanceof ExpectedError) throw error;
      throw new LakeError(
        `Its ${table} cannot be rewritten (${firstLineOf(error)}). A run of the month names a corrupt file; --narrow leaves out other columns, and repairs invalid text.`,
      );
    });

  const paths = readdirSync(out)
    .sort()
    .map((name) => join(out, name));
  const read = await digest(connection, scan);
  const written = await digest(connection, `SELECT * FROM ${readParquet(paths, false)}`);
  if (written.rows !== totalRows(files) || written.checksum !== read.checksum) {
    throw new LakeError(
      `The rewritten ${table} have ${written.rows} rows and checksum ${written.checksum}, but the lake has ` +
        `${totalRows(files)} and ${read.checksum}. If an export is in progress, run again when it ends.`,
    );
  }
  return { ...written, files: paths.map((path) => ({ path, size: statSync(path).size })) };
}

/** Fetches the whole files, or only the columns to keep. */
async function fetchSources(
  store: Store,
  table: Table,
  files: readonly LakeFile[],
  { only, folder }: StageOptions,
): Promise<LocalFile[]> {
  const widen = async (file: LakeFile): Promise<LakeFile> => {
    const footer = await readFooter(store, file);
    const elements = elementsOf(footer);
    const basic: Column[] = Object.entries(COLUMNS[table]).map(([name, type]) => ({ name, type }));
    const columns = (only ?? basic).filter(({ name }) => elements.has(name));
    const ranges: ByteRange[] = only ? bytesOf(footer, columns, file.size).ranges : [[0, file.size]];
    const storage = storageOf(footer, columns);
    const unfit = columns.find(({ name, isOptional }) => storage.types[name] === 'other' && !isOptional);
    if (unfit) throw wrongType(store.locate(file.key), footer, unfit);
    return { ...file, ...storage, ranges };
  };
  return localCopies(store, await pMap(files, widen, { concurrency: 16 }), folder);
}

async function toSource({ path, size, types }: LocalFile): Promise<SourceFile> {
  const footer = await readFooter(new FolderStore(dirname(path)), { key: basename(path), size });
  return { path, types, elements: [...elementsOf(footer).values()] };
}

/** A sum of the rows' hashes does not depend on their order, and changes if a row is repeated. */
async function digest(connection: DuckDBConnection, scan: string): Promise<Pick<Staged, 'rows' | 'checksum'>> {
  const result = await connection.runAndReadAll(`SELECT count(*), coalesce(sum(hash(*COLUMNS(*))), 0) FROM (${scan})`);
  const [rows, checksum] = result.getRows()[0] ?? [];
  return { rows: Number(rows), checksum: String(checksum) };
}

interface SourceFile {
  readonly path: string;
  /** Its top-level columns. */
  readonly elements: readonly SchemaElement[];
  /** For the job's columns. */
  readonly types: Readonly<Record<string, StoredType>>;
}

/** The first type that can hold every kind in which a column is stored. A column that fits none becomes text. */
const COMMON_TYPES: readonly (readonly [sql: string | undefined, holds: readonly StoredType[]])[] = [
  ['VARCHAR', ['text']],
  ['BIGINT', ['integer']],
  ['DECIMAL(20, 0)', ['integer', 'unsigned']],
  ['DOUBLE', ['integer', 'unsigned', 'float']],
  ['TIMESTAMP', ['time', 'nanotime']],
  ['BLOB', ['bytes', 'text']],
  // Booleans, dates and decimals stay as they are.
  [undefined, ['other']],
];

/** Matomo has real bytes, such as visitor ids, which must not be read as text. */
function kindOf(element: SchemaElement | undefined): StoredType {
  if (element?.converted_type === 'DECIMAL') return 'other';
  return isUnmarked(element) ? 'bytes' : storedType(element);
}

const elementOf = ({ elements }: SourceFile, name: string): SchemaElement | undefined =>
  elements.find((element) => element.name.toLowerCase() === name);

/** Reads the files as one table with one set of types. The job's own columns are converted as in a run. */
function unifiedScan(table: Table, files: readonly SourceFile[], only?: readonly Column[]): string {
  const present = unique(files.flatMap(({ elements }) => elements.map(({ name }) => name.toLowerCase())));
  const ours = new Map(Object.entries(COLUMNS[table]));
  const chosen = present.filter((name) => only?.some((column) => column.name === name) ?? true);
  // pandas writes a file with no columns for a table with no rows.
  const names = chosen.length > 0 ? chosen : [...ours.keys()];
  const commonTypes = new Map(
    names.map((name) => [name, commonType(files.map((file) => kindOf(elementOf(file, name))))]),
  );

  const convert = (name: string, file: SourceFile): string => {
    const [type, element] = [ours.get(name), elementOf(file, name)];
    if (type) return coercionSql({ name, type }, file.types[name] ?? 'absent');
    const value = ['null', 'absent'].includes(kindOf(element)) ? 'NULL' : sqlName(name);
    if (commonTypes.get(name) === 'BLOB' && kindOf(element) === 'text') return `encode(${value})`;
    return commonTypes.get(name) ? `CAST(${value} AS ${commonTypes.get(name)})` : value;
  };
  const scan = (alike: readonly [SourceFile, ...SourceFile[]]): string => {
    const [model] = alike;
    const paths = alike.map(({ path }) => path);
    const decoded = names.filter((name) => ours.has(name) && isUnmarked(elementOf(model, name))).map(sqlName);
    const replace =
      decoded.length > 0 ? ` REPLACE (${decoded.map((column) => `decode(${column}) AS ${column}`).join(', ')})` : '';
    const from =
      model.elements.length === 0 ? 'WHERE false' : `FROM (SELECT *${replace} FROM ${readParquet(paths, false)})`;
    return select([names.map((name) => `${convert(name, model)} AS ${sqlName(name)}`)], from);
  };

  return groupBy(files, ({ elements, types }) => JSON.stringify([elements, types]))
    .map(scan)
    .join('\nUNION ALL\n');
}

function commonType(kinds: readonly StoredType[]): string | undefined {
  const withValues = kinds.filter((kind) => kind !== 'null' && kind !== 'absent');
  const [sql] = COMMON_TYPES.find(([, holds]) => withValues.every((kind) => holds.includes(kind))) ?? ['VARCHAR'];
  return sql;
}
