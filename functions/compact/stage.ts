import { mkdirSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import { parquetSchema } from 'hyparquet/src/metadata.js';
import pMap from 'p-map';
import type { Column, Table } from '../lake/columns.ts';
import { DAYS_KEY, daysOf } from '../lake/days.ts';
import { bytesOf, type LakeFile, readFooter, totalRows } from '../lake/footers.ts';
import { localCopies } from '../lake/local-copies.ts';
import type { Store } from '../storage/store.ts';
import { firstLineOf, LakeError } from '../support/errors.ts';
import { sqlString } from '../support/sql/quoting.ts';
import { readParquet } from '../support/sql/statement.ts';
import { type SourceFile, unifiedScan } from './unified-scan.ts';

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
  const scan = unifiedScan(
    table,
    await fetchSources(store, withRows.length > 0 ? withRows : files, options),
    options.only,
  );
  const metadata = `usage_stats_compaction: '${COMPACTION_FORMAT}', ${DAYS_KEY}: '${daysOf(files).join()}'`;
  const copy = `FORMAT parquet, COMPRESSION snappy, FILE_SIZE_BYTES ${options.fileBytes}, KV_METADATA {${metadata}}`;
  await connection.run(`COPY (${scan}) TO ${sqlString(out)} (${copy})`).catch((error: unknown) => {
    const cause = firstLineOf(error);
    throw new LakeError(
      `Its ${table} cannot be rewritten (${cause}). A run of the month names a corrupt file; --narrow leaves out other columns.`,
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

async function fetchSources(
  store: Store,
  files: readonly LakeFile[],
  { only, folder }: StageOptions,
): Promise<SourceFile[]> {
  const footers = await pMap(files, (file) => readFooter(store, file), { concurrency: 16 });

  const widened = files.map((file, at): LakeFile => {
    const footer = footers[at];
    return { ...file, ranges: only && footer ? bytesOf(footer, only, file.size).ranges : [[0, file.size]] };
  });
  const copies = await localCopies(store, widened, folder);
  return footers.map((footer, at) => ({
    path: copies[at]?.path ?? '',
    elements: parquetSchema(footer).children.map(({ element }) => element),
  }));
}

/** A sum of the rows' hashes does not depend on their order, and changes if a row is repeated. */
async function digest(connection: DuckDBConnection, scan: string): Promise<Pick<Staged, 'rows' | 'checksum'>> {
  const result = await connection.runAndReadAll(`SELECT count(*), coalesce(sum(hash(*COLUMNS(*))), 0) FROM (${scan})`);
  const [rows, checksum] = result.getRows()[0] ?? [];
  return { rows: Number(rows), checksum: String(checksum) };
}
