import { readFileSync } from 'node:fs';
import { S3Client } from '@aws-sdk/client-s3';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { describe, expect, inject, onTestFinished, test, vi } from 'vitest';
import { compactLake } from '../../functions/compact/compact-lake.ts';
import { localQuery, prepareReadOnly } from '../../functions/run/local/count.ts';
import { openStore } from '../../functions/storage/open-store.ts';
import { S3Store } from '../../functions/storage/s3-store.ts';
import { caseNamed } from '../support/cases.ts';
import { usageStats } from '../support/command.ts';
import { event, visit, Workspace } from '../support/workspace.ts';
import { startGateway } from './rehearsal/stage/gateway.ts';
import { createBucket, moveLakeToS3 } from './support/s3.ts';

describe.each(['drifted-types', 'regional-map-file'].map(caseNamed))('$name on S3', (expected) => {
  test('gives the same documents, as it is and compacted', async () => {
    const workspace = Workspace.ofCase(expected);
    const bucket = await moveLakeToS3(workspace);
    expect((await workspace.count(expected.request)).documents).toEqual(expected.documents());

    for (const narrow of [false, true]) {
      await compactLake(workspace.settings, { sites: 'all', to: `s3://${bucket}/compact`, narrow });
    }
    workspace.configure({
      S3_STATS: { EVENTS_PATH: `${bucket}/compact/events`, VISITS_PATH: `${bucket}/compact/visits` },
    });
    expect((await workspace.count(expected.request)).documents).toEqual(expected.documents());
  });
});

test("only the period's own prefixes are listed", async () => {
  const expected = caseNamed('repository-day');
  const workspace = Workspace.ofCase(expected);
  await moveLakeToS3(workspace);
  const listed = [];
  const spy = {
    allows: (_role, action, _resource, keys) => action !== 's3:ListBucket' || listed.push(keys['s3:prefix']),
  };
  const gateway = await startGateway(inject('motoUrl'), spy, {});
  onTestFinished(gateway.stop);

  const env = { AWS_ENDPOINT_URL: gateway.url, AWS_ACCESS_KEY_ID: 'PipelineSpy' };
  const { code } = await usageStats(['run', ...expected.args, '--dry_run'], { cwd: workspace.folder, env });

  expect(code).toBe(0);
  // Above the day, only the names of one level are listed.
  const prefixes = ['', '7/', '7/year=2024/', '7/year=2024/month=2/', '7/year=2024/month=2/day=2/'];
  expect(listed.sort()).toEqual(
    ['events', 'visits'].flatMap((table) => prefixes.map((prefix) => `lake/${table}/idsite=${prefix}`)),
  );
});

test('a listing goes past its first page of 1,000', async () => {
  const store = await openStore(`s3://${await createBucket()}/many`);
  for (let hundred = 0; hundred < 11; hundred++) {
    await Promise.all(Array.from({ length: 91 }, (_, at) => store.write(`folder/${hundred}-${at}`, 'x')));
  }
  expect(await store.list('folder/')).toHaveLength(1001);
});

test('of writers that race with a condition, one wins', async () => {
  const store = await openStore(`s3://${await createBucket()}`);
  const race = async (tag) =>
    (await Promise.all([1, 2, 3, 4].map((writer) => store.writeIf('key', `${tag} ${writer}`, tag)))).filter(Boolean);
  expect(await race(undefined)).toHaveLength(1);
  expect(await race((await store.read('key')).tag)).toHaveLength(1);
});

test('a missing bucket is named', async () => {
  const workspace = new Workspace({
    config: { S3_STATS: { EVENTS_PATH: 'no-such-bucket/events', VISITS_PATH: 'no-such-bucket/visits' } },
  });
  await expect(workspace.count({ site: 7, year: 2025, month: 1 })).rejects.toThrow(
    /Cannot list s3:\/\/no-such-bucket\/.*does not exist/,
  );
});

test('ranges of one object come from one signed request, and from a new one after a failure', async () => {
  const bucket = await createBucket();
  const store = await openStore(`s3://${bucket}`);
  await store.write('a b/ñ=1', '0123456789');
  const send = vi.spyOn(S3Client.prototype, 'send');
  onTestFinished(() => send.mockRestore());
  const read = async (start, end) => String(await store.readRange('a b/ñ=1', start, end));

  expect([await read(8, 10), await read(0, 3), await read(4, 5)]).toEqual(['89', '012', '4']);
  expect(send).toHaveBeenCalledTimes(1);
  await store.remove(['a b/ñ=1']);
  await expect(read(0, 3)).rejects.toThrow(`Cannot read s3://${bucket}/a b/ñ=1`);
});

test('no byte of a personal column is fetched or stored, and no footer is fetched twice', async () => {
  const ids = Array.from({ length: 50 }, (_, at) => at);
  const column = (name, value, more = {}) => ({ name, data: ids.map(value), ...more });
  const personal = (name) => column(name, (at) => `secret ${name} ${at}`, { statistics: false, bloomFilter: true });
  const ours = (row) => Object.keys(row(0)).map((name) => column(name, (at) => row(at)[name]));
  const [idlink, idvisit, ...ofEvents] = ours((at) => event(at, 'a', { custom_var_v2: 'AR' }));
  const [first, ...ofVisits] = ours(visit);
  const empty = column('user_id', () => null, { type: 'STRING' });
  const tables = {
    events: [idlink, idvisit, personal('idvisitor'), ...ofEvents.toSpliced(2, 0, empty), personal('idpageview')],
    visits: [personal('idvisitor'), first, personal('location_ip'), ...ofVisits, personal('location_city')],
  };
  const workspace = new Workspace();
  const key = 'idsite=7/year=2025/month=1/0.parquet';
  for (const [table, columnData] of Object.entries(tables)) {
    workspace.write(`lake/${table}/${key}`, Buffer.from(parquetWriteBuffer({ columnData, codec: 'UNCOMPRESSED' })));
  }
  await moveLakeToS3(workspace);
  const readRange = vi.spyOn(S3Store.prototype, 'readRange');
  onTestFinished(() => readRange.mockRestore());
  const month = { site: 7, year: 2025, month: 1 };

  const copies = await workspace.runtime(async (runtime) => {
    const { run, ...inspected } = await prepareReadOnly(runtime, month);
    const { files } = await localQuery(runtime, run, inspected);
    return [...files.events, ...files.visits].map(({ path }) => readFileSync(path));
  });

  const fetched = await Promise.all(readRange.mock.results.map(({ value }) => value));
  expect(readFileSync(workspace.path(`lake/visits/${key}`)).includes('secret')).toBe(true);
  expect([...fetched, ...copies].filter((bytes) => bytes.includes('secret'))).toEqual([]);
  // For each file: the footer's length, the footer, and a range on each side of the personal column in the middle.
  expect(fetched).toHaveLength(8);
  expect((await workspace.count(month)).totals.views).toBe(50);
});
