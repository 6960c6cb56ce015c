// A tiny lake whose answers are known. Each export holds the same three visits, under other ids and on another day.

import { parquetWriteBuffer } from 'hyparquet-writer';
import { selfTestSourceKey } from '../../cloud/self-test-context.ts';
import type { Period } from '../../config/period.ts';
import { SELF_TEST_FOLDER } from '../../config/self-test-sites.ts';
import { type Store, writeJson } from '../../storage/store.ts';

type Value = string | number | Date | null;
type Types = Record<'number' | 'time', 'INT32' | 'INT64' | 'DOUBLE' | 'TIMESTAMP' | 'STRING'>;

const YEAR = 2025;

const PLAIN: Types = { number: 'INT64', time: 'TIMESTAMP' };
/** Athena widens these by itself. */
const NARROW: Types = { number: 'INT32', time: 'TIMESTAMP' };
/** Athena refuses these, so the run must conform the files first. */
const DRIFTED: Types = { number: 'DOUBLE', time: 'STRING' };

const EXPORTS = [
  { month: 1, day: 15, folder: 'month=1/day=15', types: PLAIN },
  { month: 1, day: 16, folder: 'month=1/day=16', types: NARROW },
  { month: 2, day: 1, folder: 'month=2', types: PLAIN },
  { month: 2, day: 2, folder: 'month=2', types: NARROW },
  { month: 3, day: 1, folder: 'month=3', types: PLAIN },
  { month: 3, day: 2, folder: 'month=3', types: DRIFTED },
];

/** The id, the number of actions in one minute, and the country. The third is a robot. */
const VISITS = [
  [1, 3, 'ar'],
  [2, 3, 'br'],
  [3, 500, 'us'],
] as const;

/** The visit, the action type, the URL and the identifier. */
const EVENTS = [
  [1, 1, 'self.test/a', 'oai:self.test:a'],
  [1, 1, 'self.test/a', 'oai:self.test:a'],
  [1, 3, 'self.test/a.pdf', 'oai:self.test:a'],
  [2, 1, 'self.test/a', 'oai:https://self.test:a'],
  [2, 2, 'self.test/b', 'oai:self.test:b'],
  [2, 3, 'self.test/b.pdf.jpg', 'oai:self.test:b'],
  [3, 1, 'self.test/b', 'oai:self.test:b'],
] as const;

/** One line for each item and country, for a period with this number of exports. */
export const knownAnswer = (n: number): string[] => [
  `oai:self.test:a from ar: ${n} views, 0 outlinks, ${n} downloads, ${n} conversions`,
  `oai:self.test:a from br: ${n} views, 0 outlinks, 0 downloads, 0 conversions`,
  `oai:self.test:b from br: 0 views, ${n} outlinks, 0 downloads, 0 conversions`,
];

export const lakeFolder = (table: string, site: number): string => `${SELF_TEST_FOLDER}/${table}/idsite=${site}/`;

export async function writeBuiltInLake(scratch: Store, site: number): Promise<void> {
  const source = {
    site_id: site,
    type: 'R',
    country_iso: 'AR',
    identifier_prefix: 'oai:self.test',
    identifier_map_type: 0,
  };
  await writeJson(scratch, selfTestSourceKey(site), [source]);
  for (const [at, { month, day, folder, types }] of EXPORTS.entries()) {
    const time = (minute: number): Date => new Date(Date.UTC(YEAR, month - 1, day, 10, minute));
    const visits = VISITS.map(([id, actions, country]) => ({
      idvisit: at * 100 + id,
      visit_first_action_time: time(0),
      visit_last_action_time: time(1),
      visit_total_actions: actions,
      location_country: country,
    }));
    const events = EVENTS.map(([visit, action, url, identifier], id) => ({
      idlink_va: at * 100 + id,
      idvisit: at * 100 + visit,
      server_time: time(0),
      action_type: action,
      action_url: url,
      custom_var_v1: identifier,
    }));
    for (const [table, rows] of Object.entries({ visits, events })) {
      await scratch.write(`${lakeFolder(table, site)}year=${YEAR}/${folder}/${at}.parquet`, parquetOf(rows, types));
    }
  }
}

function parquetOf(rows: readonly Record<string, Value>[], types: Types): Uint8Array {
  const columnData = Object.entries(rows[0] ?? {}).map(([name, first]) => {
    const type = typeof first === 'string' ? 'STRING' : types[typeof first === 'number' ? 'number' : 'time'];
    const stored = (value: Value | undefined): unknown => {
      if (type === 'INT64') return BigInt(value as number);
      return value instanceof Date && type === 'STRING' ? value.toISOString().replace('T', ' ').slice(0, 19) : value;
    };
    return { name, type, data: rows.map((row) => stored(row[name])) };
  });
  return new Uint8Array(parquetWriteBuffer({ columnData }));
}

/** One execution of a deployed state machine, and what an index must hold afterwards. */
export interface Trial {
  readonly name: string;
  readonly proves: string;
  readonly machine: 'run' | 'rollout';
  readonly period?: Period;
  input(site: number): object;
  /** The index, and the number of exports that it must hold for each month. */
  readonly index: 'live' | 'shadow';
  readonly exportsByMonth: readonly number[];
}

const run = (
  period: Omit<Period, 'year'>,
  target: Trial['index'],
): Omit<Trial, 'name' | 'proves' | 'exportsByMonth'> => ({
  machine: 'run',
  period: { year: YEAR, ...period },
  input: (site) => ({ site, year: YEAR, ...period, target }),
  index: target,
});

const rollOut = (request: object): Pick<Trial, 'machine' | 'input' | 'index'> => ({
  machine: 'rollout',
  input: (site) => ({ ...request, sites: [site] }),
  index: 'live',
});

export const TRIALS: readonly Trial[] = [
  {
    name: 'a day',
    proves: 'Athena read a day folder, and the Lambdas created and wrote an index',
    ...run({ month: 1, day: 15 }, 'live'),
    exportsByMonth: [1, 0, 0],
  },
  {
    name: 'a month of days',
    proves: "Athena read a month of day folders, and the month replaced the day's documents",
    ...run({ month: 1 }, 'live'),
    exportsByMonth: [2, 0, 0],
  },
  {
    name: 'a whole month',
    proves: 'Athena read a month folder, and the Lambdas copied the index into a shadow',
    ...run({ month: 2 }, 'shadow'),
    exportsByMonth: [2, 2, 0],
  },
  {
    name: 'drifted types',
    proves: 'the Lambdas conformed files with other column types, and Athena read the copies',
    ...run({ month: 3 }, 'shadow'),
    exportsByMonth: [2, 2, 2],
  },
  {
    name: 'cutover',
    proves: 'the index was compared, blocked, cloned and swapped',
    ...rollOut({ action: 'cutover', acceptDifferences: true }),
    exportsByMonth: [2, 2, 2],
  },
  {
    name: 'rollback',
    proves: 'readers got the clone back',
    ...rollOut({ action: 'rollback' }),
    exportsByMonth: [2, 0, 0],
  },
];
