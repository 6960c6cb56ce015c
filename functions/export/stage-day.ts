// One day's Parquet files, in the scratch folder: Matomo's rows, and the lake's rows that Matomo has deleted as old.

import { rmSync } from 'node:fs';
import type { DuckDBConnection } from '@duckdb/node-api';
import { SQL_TYPES } from '../lake/coercions.ts';
import { TABLES, type Table } from '../lake/columns.ts';
import { firstLineOf, LakeError } from '../support/errors.ts';
import { sqlPath, sqlString } from '../support/sql/quoting.ts';
import { readParquet } from '../support/sql/statement.ts';
import { EXPORT_FORMAT } from './manifest.ts';
import type { LogTable } from './matomo.ts';
import type { ReadDay } from './read-day.ts';
import type { OldVisit, SiteLog } from './site-log.ts';

/** The day as the lake has it. */
export interface EarlierDay {
  /** Local copies of its files. */
  readonly paths: Readonly<Record<Table, string>>;
  /** The visit that ended first, among those that Matomo had at the day's last export and still has. */
  readonly oldestSurvivor: OldVisit | undefined;
  /** Absent if the manifest does not know the day. Then the survivor may have come later. */
  readonly history: { readonly keptUntil: string | undefined } | undefined;
  readonly allowShrink: boolean;
}

export interface StagedDay {
  readonly paths: Readonly<Record<Table, string>>;
  /** The tables whose rows differ from the lake's. */
  readonly changed: readonly Table[];
  readonly events: number;
  readonly erasedVisits: number;
  readonly keptVisits: number;
  readonly keptUntil?: string | undefined;
}

/** An erasure removes one person's visits. */
const MAX_DOUBTFUL_ERASURES = 10;

/** A larger day goes through tables, which DuckDB can move to disk. */
const MAX_EVENTS_IN_MEMORY = 100_000;

type Ask = (sql: string) => Promise<unknown[]>;

export async function stageDay(
  connection: DuckDBConnection,
  log: SiteLog,
  read: ReadDay,
  earlier: EarlierDay | undefined,
): Promise<StagedDay> {
  const ask: Ask = async (sql) => (await connection.runAndReadAll(sql)).getRowsJson()[0] ?? [];
  const paths = { events: `${read.paths.events}.parquet`, visits: `${read.paths.visits}.parquet` };
  const options = `FORMAT parquet, COMPRESSION snappy, WRITE_BLOOM_FILTER false, KV_METADATA {'usage_stats.export_format': '${EXPORT_FORMAT}'}`;
  const copy = (table: Table, query: string): string => `COPY (${query}) TO ${sqlString(paths[table])} (${options})`;

  // A new day goes straight to its files, in half the time.
  const isPlain = !earlier && !read.lacksVisits && read.events <= MAX_EVENTS_IN_MEMORY;
  for (const table of TABLES) {
    const query = matomoRows(log, table, read);
    const [rows] = await ask(isPlain ? copy(table, query) : `CREATE TEMP TABLE ${table} AS ${query}`);
    if (Number(rows) !== read[table]) {
      throw new LakeError(`Matomo sent ${read[table]} ${table}, but ${rows} were converted. Check TMPDIR's disk.`);
    }
  }
  for (const path of Object.values(read.paths)) rmSync(path);
  const asNew = { changed: TABLES, erasedVisits: 0, keptVisits: 0 };
  if (isPlain) return { ...asNew, paths, events: read.events };

  // Such an event is never counted. Its visit was deleted, and Matomo's next statement deletes the event.
  await ask('DELETE FROM events WHERE idvisit NOT IN (SELECT idvisit FROM visits)');
  const merged = earlier ? await merge(ask, log, earlier) : asNew;
  await ask(copy('visits', 'FROM visits'));
  const [events] = await ask(copy('events', 'FROM events'));
  return { ...merged, paths, events: Number(events) };
}

function matomoRows({ columns, selected }: SiteLog, table: Table, { paths }: ReadDay): string {
  const typeOf = (name: string): string =>
    (columns[table].find((column) => column.name === name)?.type ?? 'bigint') === 'bigint' ? 'BIGINT' : 'VARCHAR';
  const scan = (part: LogTable): string =>
    `read_csv(${sqlPath(paths[part])}, columns = {${[...selected[part].keys()].map((name) => `${name}: '${typeOf(name)}'`)}},
      auto_detect = false, header = false, hive_partitioning = false, parallel = false, delim = ',', quote = '"', escape = '"',
      new_line = '\\n', allow_quoted_nulls = false, max_line_size = 1000000, buffer_size = 4000000)`;
  const values = columns[table].map(({ name, type }) => {
    const value = selected[table].has(name) || selected.actions.has(name) ? name : 'NULL::VARCHAR';
    // MySQL allows the date 0000-00-00, which becomes null.
    return `${type === 'binary' ? `unhex(${value})` : `TRY_CAST(${value} AS ${SQL_TYPES[type]})`} AS ${name}`;
  });
  const actions = table === 'events' ? `LEFT JOIN ${scan('actions')} ON idaction = idaction_url` : '';
  return `SELECT ${values} FROM ${scan(table)} ${actions}`;
}

/** Adds the rows to keep to the tables `visits` and `events`, and compares the result with the lake. */
async function merge(ask: Ask, log: SiteLog, earlier: EarlierDay): Promise<Omit<StagedDay, 'paths' | 'events'>> {
  const namesOf = (table: Table): string[] => log.columns[table].map(({ name }) => name);
  const changed = new Set<Table>();
  for (const table of TABLES) {
    const file = readParquet([earlier.paths[table]], false);
    const [columns] =
      await ask(`CREATE TEMP TABLE old_${table} AS FROM ${table} WHERE false UNION ALL BY NAME FROM ${file};
      SELECT count(*) FROM (DESCRIBE FROM ${file})`).catch((error: unknown) => {
        throw new LakeError(
          `its ${table} file in the lake cannot be read (${firstLineOf(error)}). Delete it, and add --force.`,
        );
      });
    if (Number(columns) !== namesOf(table).length) changed.add(table);
  }

  await ask('CREATE TEMP TABLE gone AS FROM old_visits ANTI JOIN visits USING (idvisit)');
  const [erasedVisits] = await ask(`DELETE FROM gone WHERE ${wasErased(earlier)}`);
  const [keptVisits, keptUntil] = await ask('SELECT count(*), max(visit_last_action_time)::VARCHAR FROM gone');
  // Removing a plugin drops its columns from Matomo. The lake keeps their values.
  for (const name of log.unfilled) {
    await ask(`UPDATE events SET ${name} = old.${name} FROM old_events AS old WHERE old.idlink_va = events.idlink_va`);
  }
  for (const table of TABLES) {
    const old = `SELECT ${namesOf(table)} FROM old_${table}`;
    await ask(`INSERT INTO ${table} ${old} SEMI JOIN gone USING (idvisit)`);
    const checksum = (rows: string): string =>
      `(SELECT (count(*), coalesce(sum(hash(*COLUMNS(*))), 0)) FROM (${rows}))`;
    const [differs] = await ask(`SELECT ${checksum(old)} <> ${checksum(`FROM ${table}`)}`);
    if (differs) changed.add(table);
  }
  return {
    changed: TABLES.filter((table) => changed.has(table)),
    erasedVisits: Number(erasedVisits),
    keptVisits: Number(keptVisits),
    keptUntil: keptUntil ? String(keptUntil) : undefined,
  };
}

/**
 * Matomo leaves no trace of why a visit is gone. But its deletion of old logs takes every visit that ended before some
 * time, in the order of their ids. So a visit was erased if one that ended no later, and has a lower id, is still there.
 * If the survivor has a higher id, a deletion may only be on its way to it. Then a few visits count as erased, but
 * not many, and none that an earlier export has kept.
 */
function wasErased({ oldestSurvivor: survivor, history, allowShrink }: EarlierDay): string {
  if (allowShrink || !survivor) return String(allowShrink);
  const endedLater = `visit_last_action_time >= ${sqlString(survivor.lastTime)}`;
  const isDoubtful = `${endedLater} AND idvisit < ${survivor.id} AND visit_last_action_time > ${sqlString(history?.keptUntil ?? '-infinity')}`;
  const areFew = `(SELECT count(*) FROM gone WHERE ${isDoubtful}) <= ${MAX_DOUBTFUL_ERASURES}`;
  return `(${endedLater} AND idvisit > ${survivor.id})${history ? ` OR (${isDoubtful} AND ${areFew})` : ''}`;
}
