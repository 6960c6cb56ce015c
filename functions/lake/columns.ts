import { hasCounterMetrics } from '../config/counter.ts';
import type { Level } from '../config/level.ts';
import type { Rules } from '../config/rules.ts';
import type { Source } from '../sources/source.ts';
import { unique } from '../support/lists.ts';

export const TABLES = ['visits', 'events'] as const;
export type Table = (typeof TABLES)[number];

/** The type names of Athena's catalog. */
export type ColumnType = 'bigint' | 'timestamp' | 'string';

/** Every column that we ever read. The files' other columns hold personal data. */
export const COLUMNS: Readonly<Record<Table, Readonly<Record<string, ColumnType>>>> = {
  visits: {
    idvisit: 'bigint',
    visit_first_action_time: 'timestamp',
    visit_last_action_time: 'timestamp',
    visit_total_actions: 'bigint',
    location_country: 'string',
  },
  events: {
    idlink_va: 'bigint',
    idvisit: 'bigint',
    server_time: 'timestamp',
    action_type: 'bigint',
    action_url: 'string',
    custom_var_v1: 'string',
    custom_var_v2: 'string',
    custom_var_v6: 'string',
  },
};

export interface Column {
  readonly name: string;
  readonly type: ColumnType;
}

export const identifierColumn = (type: Level): string => (type === 'R' ? 'custom_var_v1' : 'custom_var_v6');

/** The site and the rules, which together decide the columns to read. */
export interface ColumnNeeds {
  readonly source: Pick<Source, 'site' | 'type'>;
  readonly rules: Rules;
}

/** The columns that the query reads. */
export function columnsRead(table: Table, { source: { type }, rules }: ColumnNeeds): Column[] {
  const forOrder = type === 'L' || hasCounterMetrics(rules.metrics) ? ['idlink_va', 'server_time'] : [];
  const forItemCountry = type === 'L' ? ['custom_var_v2'] : [];
  const ofEvents = ['idvisit', 'action_type', 'action_url', identifierColumn(type), ...forOrder, ...forItemCountry];
  return Object.entries(COLUMNS[table])
    .filter(([name]) => table === 'visits' || ofEvents.includes(name))
    .map(([name, columnType]) => ({ name, type: columnType }));
}

/** The columns that every file with rows must have. */
export function columnsRequired(table: Table, needs: ColumnNeeds): string[] {
  const read = columnsRead(table, needs).map(({ name }) => name);
  return table === 'visits' ? read : unique([...read, 'server_time']).filter((name) => name !== 'idlink_va');
}
