import { cpSync, readFileSync, utimesSync } from 'node:fs';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, test } from 'vitest';
import { compactLake } from '../../functions/compact/compact-lake.ts';
import { daysOf } from '../../functions/lake/days.ts';
import { prepareReadOnly } from '../../functions/run/local/count.ts';
import { event, visit, Workspace } from '../support/workspace.ts';

const month = { site: 7, year: 2025, month: 1 };
const at = (time) => new Date(`${time}T12:00:00Z`);
const eventsAt = (...times) => times.map((time) => event(1, 'a', { server_time: time }));
const lakeAt = (folder) => ({ S3_STATS: { EVENTS_PATH: `./${folder}/events`, VISITS_PATH: `./${folder}/visits` } });

async function days(workspace) {
  const { files } = await workspace.runtime((runtime) => prepareReadOnly(runtime, month));
  return { visits: daysOf(files.visits), events: daysOf(files.events) };
}

test('a file in a day folder covers that day, unless it has no rows', async () => {
  const workspace = new Workspace()
    .export({ ...month, day: 3 }, { visits: [visit(1)], events: [event(1, 'a')] })
    .export({ ...month, day: 12 }, { visits: [], events: [event(1, 'a')] });
  expect(await days(workspace)).toEqual({ visits: [3], events: [3, 12] });
});

test.each([
  ['timestamps', 'TIMESTAMP', [at('2025-01-07'), null, at('2025-01-05')], [5, 6, 7]],
  ['text', 'STRING', ['2025-01-07 23:59:59', '2025-01-06 00:00:00'], [6, 7]],
  ['times before the month', 'TIMESTAMP', [at('2024-12-30'), at('2025-01-02')], [1, 2]],
  ['times after the month', 'TIMESTAMP', [at('2025-01-30'), at('2025-02-02')], [30, 31]],
  ['an unreadable first time', 'STRING', ['0000-00-00 00:00:00', '2025-01-02 10:00:00'], [1, 2]],
  ['an unreadable last time', 'STRING', ['2025-01-03 10:00:00', 'NaT'], [3, 4]],
  ['no time', 'TIMESTAMP', [null], [1, 2, 3, 4]],
])('a file of a whole month with %s, exported on day 5', async (_, type, times, expected) => {
  const workspace = new Workspace()
    .export(month, { visits: [visit(1, { visit_last_action_time: at('2025-01-16') })] })
    .export(month, { events: eventsAt(...times) }, { types: { server_time: type } });
  utimesSync(workspace.path('lake/events/idsite=7/year=2025/month=1/0.parquet'), 0, at('2025-01-05'));
  expect(await days(workspace)).toEqual({ visits: [15, 16], events: expected });
});

test('a file with no statistics covers the days before its export', async () => {
  const key = 'lake/events/idsite=7/year=2025/month=1/0.parquet';
  const columnData = Object.entries(event(1, 'a', { custom_var_v2: '' })).map(([name, it]) => ({ name, data: [it] }));
  const workspace = new Workspace()
    .export(month, { visits: [visit(1)] })
    .write(key, Buffer.from(parquetWriteBuffer({ columnData, statistics: false })));
  utimesSync(workspace.path(key), 0, at('2025-01-03'));
  expect((await days(workspace)).events).toEqual([1, 2]);
  utimesSync(workspace.path(key), 0, at('2025-06-01'));
  expect((await days(workspace)).events).toHaveLength(31);
});

const withGaps = () =>
  new Workspace()
    .export({ ...month, day: 2 }, { visits: [visit(1)], events: eventsAt(at('2025-01-02')) })
    .export({ ...month, day: 4 }, { events: eventsAt(at('2025-01-04')) });

test('compaction keeps the exact days of each table, also when it is repeated', async () => {
  const workspace = withGaps();
  for (const folder of ['once', 'twice']) {
    await compactLake(workspace.settings, { sites: 'all', to: workspace.path(folder) });
    expect(await days(workspace.configure(lakeAt(folder)))).toEqual({ visits: [2], events: [2, 4] });
  }
});

test('a month in compaction format 1 still opens, and is not compacted again', async () => {
  const workspace = new Workspace();
  cpSync(new URL('../fixtures/compaction-format-1', import.meta.url), workspace.folder, { recursive: true });
  // The manifest has a digest of the source files' sizes and times.
  for (const table of ['events', 'visits']) {
    utimesSync(workspace.path(`lake/${table}/idsite=7/year=2025/month=1/day=15/0.parquet`), 0, at('2025-01-16'));
  }
  const manifest = readFileSync(workspace.path('new/events/idsite=7/year=2025/month=1/_compaction.json'), 'utf8');
  expect(JSON.parse(manifest).formatVersion).toBe(1);
  const results = await compactLake(workspace.settings, { sites: 'all', to: workspace.path('new') });
  expect(results).toMatchObject([{ status: 'already-done' }]);
  expect(await days(workspace.configure(lakeAt('new')))).toEqual({ visits: [15], events: [15] });
});
