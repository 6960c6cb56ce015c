import { expect, test } from 'vitest';
import { openStore } from '../../functions/storage/open-store.ts';
import { Workspace } from '../support/workspace.ts';
import { createBucket } from './support/s3.ts';

const VISITS = `idsite,idvisit,visit_first_action_time,visit_last_action_time,visit_total_actions,location_country
7,1,2025-01-15 23:59:00,2025-01-16 00:01:00,2,ar`;
const EVENTS = `idsite,idvisit,server_time,action_type,action_url,custom_var_v1
7,1,2025-01-15 23:59:00,1,r.example/1,oai:r.example:1
7,1,2025-01-16 00:01:00,3,r.example/1.pdf,oai:r.example:1`;

test('dumps imported to S3, twice, are there once and can be counted', async () => {
  const lake = `s3://${await createBucket()}/lake`;
  const workspace = new Workspace({
    config: { S3_STATS: { EVENTS_PATH: `${lake}/events`, VISITS_PATH: `${lake}/visits` } },
  });
  workspace.write('visits.csv', VISITS).write('events.csv', EVENTS).write('copy.csv', EVENTS);
  for (const [table, file] of [
    ['visits', 'visits.csv'],
    ['events', 'events.csv'],
    ['events', 'copy.csv'],
  ]) {
    expect(await workspace.command('import', table, file, '--to', `${lake}/${table}/`)).toMatchObject({ code: 0 });
  }
  expect(await (await openStore(`${lake}/events`)).list('idsite=7/')).toHaveLength(2);
  const month = await workspace.count({ site: 7, year: 2025, month: 1 });
  expect(month).toMatchObject({ counts: { eventsRead: 2 }, totals: { views: 1, downloads: 1, conversions: 1 } });
  const secondDay = await workspace.count({ site: 7, year: 2025, month: 1, day: 16 });
  expect(secondDay.totals).toMatchObject({ views: 0, downloads: 1 });
});

test('a bucket that does not exist is named', async () => {
  const workspace = new Workspace().write('visits.csv', VISITS);
  const { code, errors } = await workspace.command(
    'import',
    'visits',
    'visits.csv',
    '--to',
    's3://absent-bucket/visits',
  );
  expect({ code, errors }).toEqual({ code: 1, errors: [expect.stringContaining('s3://absent-bucket/visits')] });
});
