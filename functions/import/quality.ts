import { sumOf, unique } from '../support/lists.ts';
import { sqlName } from '../support/sql/quoting.ts';
import { type Counts, MALFORMED } from './audit.ts';
import type { Converted } from './convert.ts';
import { draftScan } from './draft.ts';
import type { Recipe } from './recipe.ts';
import { expression, unreadableReason } from './recipe-sql.ts';
import type { Session } from './session.ts';

export interface RowCounts {
  readonly read: number;
  readonly kept: number;
  readonly dropped: number;
  /** More than were kept, where the recipe repeats rows. */
  readonly written: number;
}

export interface Quality {
  /** Written rows that repeat the recipe's key, or else the whole of another row. */
  readonly duplicates: number;
  /** `completeness` is the share of written rows that have a value. */
  readonly columns: readonly { readonly name: string; readonly type: string; readonly completeness: number }[];
  readonly measures: Readonly<Record<string, unknown>>;
  readonly alerts: readonly string[];
}

export function rowCounts(files: readonly Converted[]): RowCounts {
  const kept = sumOf(files, (file) => file.kept);
  const dropped = sumOf(files, (file) => sumOf(Object.values(file.dropped), Number));
  return { read: kept + dropped, kept, dropped, written: sumOf(files, ({ draft }) => draft.rows) };
}

/** In the order of the checks. Every rule of the recipe is there, and another reason only if it applied. */
export function droppedBy(recipe: Recipe, files: readonly Converted[]): { reason: string; rows: number }[] {
  const rules = Object.keys(recipe.keep);
  return unique([...Object.values(MALFORMED), ...Object.keys(recipe.columns).map(unreadableReason), ...rules])
    .map((reason) => ({ reason, rows: sumOf(files, ({ dropped }) => dropped[reason]) }))
    .filter(({ reason, rows }) => rows > 0 || rules.includes(reason));
}

export const unreadableValues = (files: readonly Converted[]): Counts =>
  Object.fromEntries(
    files
      .flatMap((file) => Object.keys(file.unreadable))
      .map((name) => [name, sumOf(files, (file) => file.unreadable[name])]),
  );

/** Measures the Parquet that was written, for all the files together. */
export async function assessQuality(
  session: Session,
  files: readonly Converted[],
  seconds: () => number,
): Promise<Quality> {
  const { recipe } = session;
  const rows = rowCounts(files);
  const drafts = files.map(({ draft }) => draft).filter((draft) => draft.rows > 0);
  const schema = Object.entries(drafts[0]?.schema ?? {});
  const everyColumn = `SELECT ${schema.map(([name, type]) => `CAST(NULL AS ${type}) AS ${sqlName(name)}`).join(', ')} WHERE false`;
  const scans = [everyColumn, ...drafts.map((draft) => draftScan(draft, recipe.partition))];
  await session.rows(`CREATE VIEW written AS ${scans.join(' UNION ALL BY NAME ')}`);

  const duplicates = await countDuplicates(session, rows.written);

  const aggregates = Object.entries(recipe.measures).map(([name, sql]) => `${expression(sql)} AS ${sqlName(name)}`);
  await session.rows(
    `CREATE TABLE measures AS SELECT ${['count(*) AS rows_written', ...aggregates].join(', ')} FROM written`,
  );
  const { rows_written: _, ...measures } = await session.row<Record<string, unknown>>('FROM measures');

  const facts = `${rows.read} AS rows_read, ${rows.kept} AS rows_kept, ${rows.dropped} AS rows_dropped, ${duplicates} AS duplicates, ${seconds()} AS seconds`;
  const alerts: string[] = [];
  for (const [message, condition] of Object.entries(recipe.alerts)) {
    const raised = await session.rows(
      `SELECT 1 FROM (SELECT *, ${facts} FROM measures) WHERE ${expression(condition)}`,
    );
    if (raised.length > 0) alerts.push(message);
  }

  const columns = schema
    .filter(([name]) => drafts.some(({ filled }) => name in filled))
    .map(([name, type]) => ({ name, type, completeness: sumOf(drafts, ({ filled }) => filled[name]) / rows.written }));
  return { duplicates, columns, measures, alerts };
}

/** Sorting hashes takes half the time of counting distinct keys, and usually shows that there is nothing to count. */
async function countDuplicates(session: Session, written: number): Promise<number> {
  const key = session.recipe.key.map(sqlName).join(', ') || '*COLUMNS(*)';
  const neighbours = `SELECT digest, lag(digest) OVER (ORDER BY digest) AS previous FROM (SELECT hash(${key}) AS digest FROM written)`;
  if ((await session.rows(`SELECT 1 FROM (${neighbours}) WHERE digest = previous LIMIT 1`)).length === 0) return 0;
  const { keys } = await session.row<{ keys: number }>(
    `SELECT count(*) AS keys FROM (SELECT DISTINCT row(${key}) FROM written)`,
  );
  return written - keys;
}
