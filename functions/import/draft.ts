import { renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { FolderStore } from '../storage/folder-store.ts';
import type { StoredObject } from '../storage/store.ts';
import { ConfigError, LakeError } from '../support/errors.ts';
import { sqlName, sqlPath, sqlString } from '../support/sql/quoting.ts';
import type { Counts } from './audit.ts';
import { absentColumns, keptRowsSql, type Reading } from './recipe-sql.ts';
import type { Session } from './session.ts';
import { writePartitions } from './write-partitions.ts';

/** Column names and their DuckDB types, in order. */
type Schema = Readonly<Record<string, string>>;

/** The Parquet files from one CSV file, in a scratch folder with the lake's layout. */
export interface Draft {
  readonly folder: string;
  readonly files: readonly StoredObject[];
  readonly rows: number;
  /** It includes partition columns and absent columns. */
  readonly schema: Schema;
  /** How many rows have a value, by column. */
  readonly filled: Counts;
}

/** Writes one file for each partition, named after the CSV's text, and reads them back. */
export async function writeDraft(
  session: Session,
  reading: Reading,
  copy: string | undefined,
  folder: string,
  digest: () => Promise<string>,
): Promise<Draft> {
  const { recipe } = reading;
  const kept = keptRowsSql(reading, copy);
  const schema = await schemaOf(session, kept);
  const absent = absentColumns(reading);
  const query = absent.length > 0 ? `SELECT * EXCLUDE (${absent.map(sqlName).join(', ')}) FROM (${kept})` : kept;
  const rows = await writePartitions(session, query, folder);

  const name = `import-${await digest()}.parquet`;
  const store = new FolderStore(folder);
  for (const { key } of await store.list('')) {
    renameSync(store.locate(key), join(folder, dirname(key), name));
  }

  const draft = { folder, files: rows > 0 ? await store.list('') : [], rows, schema };
  const stored = Object.entries(schema).filter(
    ([column]) => !absent.includes(column) && !recipe.partition.includes(column),
  );
  return { ...draft, filled: rows > 0 ? await readBack(session, draft, Object.fromEntries(stored)) : {} };
}

/** A query for a draft's rows, with every column of its schema. */
export function draftScan({ folder, schema }: Pick<Draft, 'folder' | 'schema'>, partition: readonly string[]): string {
  const glob = sqlPath(folder, '/**/*.parquet');
  const types = partition.map((name) => `${sqlString(name)}: ${sqlString(schema[name] ?? '')}`);
  const hive = partition.length > 0 ? `hive_types = {${types.join(', ')}}` : 'hive_partitioning = false';
  return `SELECT * FROM read_parquet(${glob}, ${hive})`;
}

async function schemaOf(session: Session, query: string): Promise<Schema> {
  const columns = await session.rows<{ column_name: string; column_type: string }>(`DESCRIBE ${query}`);
  return Object.fromEntries(columns.map(({ column_name: name, column_type: type }) => [name, type]));
}

async function readBack(session: Session, draft: Omit<Draft, 'filled'>, stored: Schema): Promise<Counts> {
  const scan = draftScan(draft, session.recipe.partition);
  const found = await schemaOf(session, scan);
  const changed = Object.keys(stored).find((name) => found[name] !== stored[name]);
  if (changed) {
    throw new ConfigError(
      `The column ${changed} is ${stored[changed]}, but reads back from Parquet as ${found[changed]}. Cast it in the recipe.`,
    );
  }
  const counts = Object.keys(found).map((name) => `count(${sqlName(name)}) AS ${sqlName(name)}`);
  const { _rows: rows, ...filled } = await session.row<Counts>(
    `SELECT count(*) AS _rows, ${counts.join(', ')} FROM (${scan})`,
  );
  if (rows === draft.rows) return filled;
  throw new LakeError(
    `${draft.rows} rows were written, but ${rows} read back. Nothing was published. Check TMPDIR's disk.`,
  );
}
