import { coercionSql } from '../lake/coercions.ts';
import type { Column } from '../lake/columns.ts';
import type { LocalFile } from '../lake/local-copies.ts';
import { sqlPath } from './sql-text.ts';
import { indent, select } from './statement.ts';

type ScannedFile = Pick<LocalFile, 'path' | 'types' | 'signature' | 'rows'>;

/** Reads the files as one table. Those that store their columns alike are read, and converted, together. */
export function duckDbScan(files: readonly ScannedFile[], columns: readonly Column[]): string {
  const converted = (types: ScannedFile['types']): string[] =>
    columns.map((column) => `${coercionSql(column, types[column.name] ?? 'absent')} AS ${column.name}`);

  const groups = new Map<string, { types: ScannedFile['types']; paths: string[] }>();
  for (const { signature, types, path } of files.filter(({ rows }) => rows > 0)) {
    const group = groups.get(signature) ?? { types, paths: [] };
    group.paths.push(path);
    groups.set(signature, group);
  }
  const scans = [...groups.values()].map(({ types, paths }) => select(converted(types), `FROM ${readParquet(paths)}`));
  return scans.join('\nUNION ALL\n') || select(converted({}), 'WHERE false');
}

/** Some writers do not mark their text as text, so by default all bytes are taken for it. */
export function readParquet(paths: readonly string[], bytesAreText = true): string {
  const literals = paths.map((path) => sqlPath(path));
  return `read_parquet([\n${indent(literals.join(',\n'))}\n], hive_partitioning = false, binary_as_string = ${bytesAreText})`;
}
