// Lakes made of copies of one day. That is the real day where ../shared has it, and otherwise a generated one.

import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { periodLabel } from '../../functions/config/period.ts';
import { TABLES, type Table } from '../../functions/lake/columns.ts';
import { monthFolder } from '../../functions/lake/partitions.ts';
import { range } from '../../functions/support/lists.ts';
import { packagePath } from '../../functions/support/release.ts';
import { withConnection } from '../../functions/support/sql/duckdb.ts';
import { sqlPath, sqlString } from '../../functions/support/sql/quoting.ts';
import { type BenchLake, cachedLake, JANUARY, monthOfEvents, REPOSITORY } from './lakes.ts';

const REAL_DAY = packagePath('../shared/cases/sedici-real-day/lake');
export const hasRealDay = existsSync(REAL_DAY);
export const EVENTS_A_DAY = 25_000;

/** The number of columns in the exporter's files. */
const WIDTHS = { events: 63, visits: 77 };
/** Stand-ins for the columns that we never read: ids, names, numbers and flags. */
const FILLERS = [
  'md5(idvisit::VARCHAR)[:8]::BLOB',
  "'value ' || hash(idvisit, N) % 300",
  'hash(idvisit, N) % 1000',
  'NULL::INTEGER',
  'hash(idvisit, N) % 2',
  'NULL::INTEGER',
];
/** An item is used on one in 3.5 days, so 31 copies have 9 times the items of one. */
const COPIES_AN_ITEM = 3.5;

/** The real day's host, and that of the benchmark's source table. */
const HOSTS = "'sedici.unlp.edu.ar', 'repositorio.example.edu'";

export const copiesOfDay = (copies: number, { wide = false } = {}): Promise<BenchLake> =>
  cachedLake(`copies-${hasRealDay ? 'real' : 'generated'}-${copies}${wide ? '-wide' : ''}`, async (lake) => {
    const source = hasRealDay ? REAL_DAY : (await monthOfEvents(EVENTS_A_DAY)).lake;
    for (const table of TABLES) await copyTable(table, source, lake, copies, wide);
  });

function copyTable(table: Table, source: string, lake: string, copies: number, wide: boolean): Promise<void> {
  return withConnection(async (connection) => {
    await connection.run(
      `CREATE TABLE day AS FROM read_parquet(${sqlPath(join(source, table), '/**/*.parquet')}, hive_partitioning = false)`,
    );
    const names = (await connection.runAndReadAll('FROM day LIMIT 0')).columnNames();
    for (const copy of range(copies)) {
      const day = 1 + Math.floor((copy * 31) / Math.max(31, copies));
      const folder = join(lake, table, `${monthFolder({ site: REPOSITORY.site, ...JANUARY })}day=${day}`);
      const columns = names.map((name) => `${columnOfCopy(name, copy, day, copies)} AS ${name}`);
      mkdirSync(folder, { recursive: true });
      await connection.run(
        `COPY (SELECT ${wide ? widen(columns, WIDTHS[table]) : columns} FROM day) TO ${sqlString(join(folder, `${copy}.parquet`))}`,
      );
    }
  });
}

function columnOfCopy(name: string, copy: number, day: number, copies: number): string {
  if (name === 'idvisit' || name === 'idlink_va') return `${name} + ${copy * 1_000_000}`;
  if (name.endsWith('_time')) {
    const midnight = `(SELECT date_trunc('day', median(${name})) FROM day)`;
    return `DATE '${periodLabel({ ...JANUARY, day })}' + (${name} - ${midnight})`;
  }
  if (name === 'custom_var_v1')
    return `replace(${name}, ${HOSTS}) || (hash(${name}) % 1000 + ${copy}) % ${Math.ceil(copies / COPIES_AN_ITEM)}`;
  return name;
}

/** Spreads our columns evenly among the others, so that no two of them can be fetched together. */
function widen(columns: readonly string[], width: number): string[] {
  const gap = Math.floor(width / columns.length);
  const filler = (at: number): string => `${FILLERS[at % FILLERS.length]?.replace(', N', `, ${at}`)} AS other_${at}`;
  return range(width).map((at) => (at % gap === 0 && columns[at / gap]) || filler(at));
}
