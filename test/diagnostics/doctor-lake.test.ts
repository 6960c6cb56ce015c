import { expect, test } from 'vitest';
import { event, parquetOf, sourceRow, visit, Workspace } from '../support/workspace.ts';

const month = { site: 7, year: 2025, month: 1 };
const findings = async (workspace) => JSON.parse((await workspace.command('doctor', '--json')).stdout);

test("doctor names the stray files of every site, and repeats a run's alerts", async () => {
  const workspace = new Workspace({
    config: { QUALITY: { MIN_EVENTS: 1 } },
    sources: [sourceRow(), sourceRow({ site_id: 8 })],
  })
    .export(month, { visits: [visit(1)], events: [event(1, 'oai:other.example:1')] })
    .write('lake/events/idsite=8/year=2025/month=0/lost.parquet', 'x');
  const [alert] = (await workspace.count(month)).alerts;

  const found = await findings(workspace);

  expect(found).toContainEqual({
    check: 'stray files',
    status: 'warning',
    detail: expect.stringContaining('month=0/lost.parquet'),
  });
  expect(found).toContainEqual({ check: 'dry run', status: 'warning', detail: alert.message });
});

test("doctor fails on a corrupt page with a run's message", async () => {
  const corrupt = parquetOf('events', [event(1, 'a')]).fill(0xff, 4, 200);
  const workspace = new Workspace()
    .export(month, { visits: [visit(1)] })
    .write('lake/events/idsite=7/year=2025/month=1/0.parquet', corrupt);
  const { message } = await workspace.count(month).catch((error) => error);
  expect(message).toContain('0.parquet is corrupt');
  expect(await findings(workspace)).toContainEqual({ check: 'file types', status: 'failed', detail: message });
});
