import type { Period } from '../../config/period.ts';
import type { Rules } from '../../config/rules.ts';
import { coercionSql } from '../../lake/coercions.ts';
import { type Column, columnsRead, type Table } from '../../lake/columns.ts';
import { conformSome, needsConforming } from '../../lake/conformed-copies.ts';
import type { LakeFile } from '../../lake/footers.ts';
import { type LocalFile, localCopies } from '../../lake/local-copies.ts';
import type { ByTable, Lake } from '../../lake/partitions.ts';
import type { Source } from '../../sources/source.ts';
import { groupBy } from '../../support/lists.ts';
import { fromSubquery, readParquet, select } from '../../support/sql/statement.ts';
import type { QueryInput } from '../count-rows.ts';
import { duckDbDialect } from '../dialects.ts';
import { mayHold, sliceCondition, type VisitSlice } from './visit-slices.ts';

export interface LocalQuery {
  readonly rules: Rules;
  readonly source: Source;
  readonly period: Period;
  readonly files: ByTable<LocalFile>;
  /** A table expression with the crawlers' visits, if they were found beforehand. */
  readonly crawlers?: string;
}

/** Fetches both tables side by side, and conforms the files whose footers show that DuckDB cannot read them. */
export async function fetchFiles(lake: Lake, files: ByTable<LakeFile>, folder: string): Promise<ByTable<LocalFile>> {
  const copy = (table: Table): Promise<LocalFile[]> => localCopies(lake[table], files[table], folder);
  const both = [copy('visits'), copy('events')] as const;
  // After a failure the caller removes the folder, so no download may still be writing to it.
  await Promise.allSettled(both);
  const [visits, events] = await Promise.all(both);
  return conformSome({ visits, events }, needsConforming);
}

export function duckDbInput(
  { rules, source, period, files, crawlers }: LocalQuery,
  slice: VisitSlice = {},
): QueryInput {
  const condition = sliceCondition(slice);
  const scan = (table: Table): string => {
    const columns = columnsRead(table, { source, rules });
    if (!condition) return duckDbScan(files[table], columns);
    const holders = files[table].filter((file) => mayHold(file, slice));
    return select(['*'], fromSubquery(duckDbScan(holders, columns)), `WHERE ${condition}`);
  };
  const knownCrawlers = crawlers && select(['idvisit'], `FROM ${crawlers}`, !!condition && `WHERE ${condition}`);
  return {
    rules,
    source,
    period,
    dialect: duckDbDialect,
    scans: { visits: scan('visits'), events: scan('events') },
    knownCrawlers,
  };
}

type ScannedFile = Pick<LocalFile, 'path' | 'types' | 'unmarkedText' | 'signature' | 'rows'>;

/** Reads the files as one table. Files with the same column types are read and converted together. */
export function duckDbScan(files: readonly ScannedFile[], columns: readonly Column[]): string {
  const converted = (types: ScannedFile['types']): string[] =>
    columns.map((column) => {
      const sql = coercionSql(column, types[column.name] ?? 'absent');
      return sql === column.name ? sql : `${sql} AS ${column.name}`;
    });

  const withRows = files.filter(({ rows }) => rows > 0);
  const scans = groupBy(withRows, ({ signature }) => signature).map((group) =>
    select(converted(group[0].types), `FROM ${readGroup(group)}`),
  );
  return scans.join('\nUNION ALL\n') || select(converted({}), 'WHERE false');
}

/** DuckDB reads either all unmarked bytes as text, or none. So beside real bytes, the text must be decoded by name. */
function readGroup(files: readonly [ScannedFile, ...ScannedFile[]]): string {
  const [{ types, unmarkedText }] = files;
  const paths = files.map(({ path }) => path);
  if (!Object.values(types).includes('bytes')) return readParquet(paths);
  const decoded = unmarkedText.map((name) => `decode(${name}) AS ${name}`).join(', ');
  return decoded ? `(SELECT * REPLACE (${decoded}) FROM ${readParquet(paths, false)})` : readParquet(paths, false);
}
