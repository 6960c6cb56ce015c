// Adds to each visit the totals of its groups, such as its network on its day. A group never spans two days, so a
// verdict depends on no other day. Each engine gets its own form of the same totals. Athena repeats a CTE for each use,
// so it gets windows, which read their input once. In DuckDB, small joins are several times faster than windows.

import { type Cte, countWhere, fromSubquery, select, subquery } from '../../support/sql/statement.ts';
import type { Dialect } from '../dialects.ts';

export interface Grouping {
  /** The columns that the visits of a group share, besides their date. */
  readonly keys: readonly string[];
  /** The visits that the totals include. */
  readonly where?: string;
  /** By name: the number of visits that meet a condition, ... */
  readonly counts?: Readonly<Record<string, string>>;
  /** ... the number of different items among such visits, ... */
  readonly items?: Readonly<Record<string, string>>;
  /** ... and the largest value of an expression. */
  readonly maxima?: Readonly<Record<string, string>>;
  /** A quick test on the counts. Where it fails or no visit is included, the totals may be null and must not matter. */
  readonly worthIf?: string;
}

/** A step of the rule. Its columns and its condition can use the totals, and the columns of the step before it. */
export interface Step {
  readonly name: string;
  readonly comment: string;
  readonly groupings: readonly Grouping[];
  readonly columns: readonly string[];
  readonly keepIf?: string;
}

export function chainSteps(first: string, steps: readonly Step[], dialect: Dialect): Cte[] {
  return steps.map(({ name, comment, groupings, columns, keepIf }, at) => {
    const from = steps[at - 1]?.name ?? first;
    const withTotals = dialect.repeatsCtes ? withWindows(from, groupings) : withJoins(from, groupings);
    const sql = select(columns, withTotals);
    return { name, comment, sql: keepIf ? select(['*'], fromSubquery(sql), `WHERE ${keepIf}`) : sql };
  });
}

const each = (totals: Grouping['counts'], write: (sql: string, name: string) => string): string[] =>
  Object.entries(totals ?? {}).map(([name, sql]) => `${write(sql, name)} AS ${name}`);

function withJoins(from: string, groupings: readonly Grouping[]): string {
  const joins = groupings.map(({ keys, where, counts, items, maxima, worthIf }) => {
    const shared = ['visit_date', ...keys].join(', ');
    const grouped = (source: string, totals: readonly string[]): string =>
      select([shared, totals], `FROM ${source}`, where ? `WHERE ${where}` : false, 'GROUP BY ALL');
    const quick = [...each(counts, countWhere), ...each(maxima, (value) => `max(${value})`)];
    const candidates = grouped(from, quick) + (worthIf ? `\nHAVING ${worthIf}` : '');
    // Counting different items is slow, so it is done only for the groups that pass the quick test.
    const slow = each(items, (condition) => `count(DISTINCT CASE WHEN ${condition} THEN item END)`);
    const names = Object.keys({ ...counts, ...maxima });
    const totals = items
      ? grouped(`${from} JOIN ${subquery(candidates)} USING (${shared})`, [...names, ...slow])
      : candidates;
    return `LEFT JOIN ${subquery(totals)} USING (${shared})`;
  });
  return [`FROM ${from}`, ...joins].join('\n');
}

/** A window cannot count distinct values. So an inner window finds the first visit to each item, and those are counted. */
function withWindows(from: string, groupings: readonly Grouping[]): string {
  const windows = groupings.map(({ keys, where, counts, items, maxima }) => {
    const over = (...more: string[]): string => `OVER (PARTITION BY ${['visit_date', ...keys, ...more].join(', ')})`;
    const included = (condition: string): string => (where ? `${where} AND ${condition}` : condition);
    const firstVisit = (condition: string): string =>
      `min(CASE WHEN ${included(condition)} AND item IS NOT NULL THEN idvisit END) ${over('item')}`;
    return {
      firsts: Object.entries(items ?? {}).map(([name, condition]) => `${firstVisit(condition)} AS first_of_${name}`),
      totals: [
        ...each(counts, (condition) => `${countWhere(included(condition))} ${over()}`),
        ...each(maxima, (value) => `max(CASE WHEN ${where ?? 'true'} THEN ${value} END) ${over()}`),
        ...each(items, (_, name) => `${countWhere(`idvisit = first_of_${name}`)} ${over()}`),
      ],
    };
  });
  const withFirsts = select(['*', windows.flatMap(({ firsts }) => firsts)], `FROM ${from}`);
  return fromSubquery(select(['*', windows.flatMap(({ totals }) => totals)], fromSubquery(withFirsts)));
}
