import { once } from 'node:events';
import { describe, expect, onTestFinished, test } from 'vitest';
import { readApiSettings } from '../../functions/config/report-settings.ts';
import { readIni } from '../../functions/config/settings.ts';
import { CounterApi } from '../../functions/reports/api/counter-api.ts';
import { httpServer } from '../../functions/reports/api/http-server.ts';
import { FolderReader } from '../../functions/reports/usage/folder-reader.ts';
import { readSourceTable } from '../../functions/sources/read-table.ts';
import { exampleWorkspace, hasSchema, KEY, schemaErrors } from './support.ts';

const WORLD = 'customer_id=0000000000000000';
const ACCESS = `${WORLD}&api_key=${KEY}`;
const DATES = 'begin_date=2025-01-01&end_date=2025-02-28';

/** `onRead` runs before each request reads any usage. */
async function startApi(counter = {}, onRead = async () => {}, context = {}) {
  const workspace = exampleWorkspace(counter);
  const folder = new FolderReader(workspace.path('results'));
  const reader = { periods: (site) => onRead().then(() => folder.periods(site)), read: folder.read.bind(folder) };
  const logs = [];
  const write = (message, fields) => logs.push({ message, ...fields });
  const api = new CounterApi({
    settings: readApiSettings(readIni(workspace.config), workspace.config),
    reader: () => reader,
    sources: () => readSourceTable(workspace.settings.sources),
    places: workspace.settings,
    log: { info: write, warn: write, error: write },
    ...(typeof context === 'function' ? context(workspace) : context),
  });
  const server = httpServer(api).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const get = async (path, options?) => {
    const response = await fetch(`http://127.0.0.1:${server.address().port}${path}`, options);
    const [encoding, retryAfter] = ['content-encoding', 'retry-after'].map((name) => response.headers.get(name));
    const text = await response.text();
    return { status: response.status, encoding, retryAfter, body: text && JSON.parse(text) };
  };
  return { get, logs };
}

const ANSWERS = [
  ['/r51/status', '200_Status', [{ Service_Active: true, Note: expect.stringMatching(/36 months.* 2\./) }]],
  [`/7/r51/members?${ACCESS}`, '200_Members', [{ Customer_ID: '0000000000000000', Institution_Name: 'The World' }]],
  [
    `/7/r51/reports?${ACCESS}`,
    '200_Reports',
    ['pr', 'pr_p1', 'ir', 'ir_a1'].map((id) => ({
      Report_ID: id,
      First_Month_Available: '2025-01',
      Last_Month_Available: '2025-02',
    })),
  ],
  [`/7/r51/reports/pr?${ACCESS}&${DATES}`, '200_PR', { Report_Items: [{ Platform: 'Río Repository' }] }],
  [
    `/r51/reports/PR_P1/?${ACCESS}&${DATES}&platform=7`,
    '200_PR_P1',
    { Report_Header: { Report_Filters: { Platform: '07' } }, Report_Items: [{ Platform: 'Río Repository' }] },
  ],
  ...['07', 'río repository', 'net'].map((platform) => [
    `/7/r51/reports/pr?${ACCESS}&${DATES}&platform=${platform}`,
    '200_PR',
    { Report_Header: expect.not.objectContaining({ Exceptions: expect.anything() }) },
  ]),
  [
    `/reports/ir?${ACCESS}&${DATES}&platform=Site 8`,
    '200_IR',
    { Report_Header: { Report_Filters: { Platform: 'Site 8' } } },
  ],
  [`/7/reports/pr?${ACCESS}&${DATES}&platform=8`, '200_PR', { Report_Header: { Exceptions: [{ Code: 3060 }] } }],
  ...['/7', '/7/r51', '/7/r51/', '/7/r51/r51'].flatMap((base) => [
    [`${base}/status`, '200_Status', [{ Service_Active: true }]],
    [`${base}/reports?${ACCESS}`, '200_Reports', { length: 4 }],
  ]),
  [`/7/r51/reports/ir?${WORLD}&requestor_id=${KEY}&${DATES}`, '200_IR', { Report_Items: [{ Items: { length: 4 } }] }],
  [`/8/r51/reports/ir_a1?${ACCESS}&${DATES}`, '200_IR_A1', { Report_Header: { Exceptions: [{ Code: 3031 }] } }],
];

const REFUSALS = [
  [`/7/r51/reports/pr?${WORLD}&${DATES}`, 401, 2020],
  [`/7/r51/reports?${WORLD}&api_key=${KEY}x`, 401, 2020],
  [`/7/r51/members?${WORLD}&requestor_id=${KEY.slice(1)}`, 401, 2000],
  [`/7/r51/reports/pr?api_key=${KEY}&${DATES}`, 400, 1030],
  [`/7/r51/reports/pr?api_key=${KEY}&customer_id=library&${DATES}`, 403, 2010],
  [`/9/r51/reports/pr?${ACCESS}&${DATES}`, 400, 1030],
  [`/r51/reports/pr?${ACCESS}&${DATES}`, 400, 1030],
  [`/r51/reports/pr?${ACCESS}&${DATES}&platform=${KEY}`, 400, 1030],
  [`/7/r51/reports/pr?${ACCESS}`, 400, 1030],
  [`/7/r51/reports/pr?${ACCESS}&begin_date=2099-01&end_date=2099-02`, 400, 3020],
  [`/7/r51/reports/pr?${ACCESS}&begin_date=2022-01&end_date=2025-01`, 400, 3020],
  [`/8/r51/reports?${ACCESS}`, 503, 1000],
  [`/7/r51/reports/tr?${ACCESS}&${DATES}`, 400, 1030],
  ...['/9/r51/status', '/status?platform=9', '/7/r5/reports', '/7/reports/xx'].map((path) => [path, 404, 1030]),
  [`/7/r51/reports&api_key=${KEY}`, 404, 1030],
];

test.each(ANSWERS)('answers %s', async (path, _, body) => {
  expect(await (await startApi()).get(path)).toMatchObject({ status: 200, body });
});

test.each(REFUSALS)('refuses %s, and logs no key', async (path, status, Code) => {
  const { get, logs } = await startApi();
  expect(await get(path)).toMatchObject({ status, body: { Code } });
  await expect.poll(() => logs).toMatchObject([{ status, code: Code }]);
  expect(JSON.stringify(logs)).not.toContain(KEY.slice(1));
});

test('needs no key when the reports are public, and compresses only for a client that accepts it', async () => {
  const { get } = await startApi({ API_KEYS: undefined, PUBLIC: true });
  const getWith = (encoding) =>
    get(`/7/r51/reports/ir?${WORLD}&${DATES}`, { headers: { 'accept-encoding': encoding } });
  const [zipped, plain] = [await getWith('br, gzip;q=0.5'), await getWith('gzip;q=0, identity')];
  expect([zipped.status, zipped.encoding, plain.encoding]).toEqual([200, 'gzip', null]);
  expect(zipped.body.Report_Items).toEqual(plain.body.Report_Items);
  expect((await get('/r51/status', { method: 'POST' })).status).toBe(405);
});

async function answersWhileBusy() {
  const waiting = [];
  const { get, logs } = await startApi(
    { MAX_CONCURRENT_REQUESTS: 1 },
    () => new Promise((...ends) => waiting.push(ends)),
    { patience: { queueMs: 50, answerMs: 60_000 } },
  );
  const path = `/7/r51/reports/pr?${ACCESS}&${DATES}`;
  const failing = get(path);
  await expect.poll(() => waiting.length).toBe(1);
  const [busy, status] = [await get(path), await get('/r51/status')];
  waiting[0][1](new Error('The cluster at a private address is down.'));
  const failed = await failing;
  const next = get(path);
  await expect.poll(() => waiting.length).toBe(2);
  waiting[1][0]();
  return { busy, status, failed, next: await next, logs };
}

test('tells a request that waited too long when to return, and is free again after a failure, whose cause only the log has', async () => {
  const { logs, ...answers } = await answersWhileBusy();
  expect(answers).toMatchObject({
    busy: { status: 429, retryAfter: '30', body: { Code: 1020 } },
    status: { status: 200 },
    failed: { status: 503, retryAfter: '30', body: { Code: 1000, Data: 'Try again later.' } },
    next: { status: 200 },
  });
  expect(JSON.stringify(logs)).toContain('private address');
});

test('serves four requests at once, two at a time', async () => {
  const waiting = [];
  const { get } = await startApi({}, () => new Promise((done) => waiting.push(done)));
  const answers = ['pr', 'pr_p1', 'ir', 'ir_a1'].map((id) => get(`/7/reports/${id}?${ACCESS}&${DATES}`));
  for (const _ of [1, 2]) {
    await expect.poll(() => waiting.length).toBe(2);
    await get('/status');
    expect(waiting).toHaveLength(2);
    for (const done of waiting.splice(0)) done();
  }
  expect((await Promise.all(answers)).map(({ status }) => status)).toEqual([200, 200, 200, 200]);
});

const hang = () => new Promise(() => {});

test.each([
  ['the list of periods', () => ({ reader: () => ({ periods: hang }) })],
  [
    'a page of documents',
    (workspace) => ({
      reader: () =>
        Object.assign(new FolderReader(workspace.path('results')), {
          async *read() {
            yield { content: Buffer.alloc(0) };
            await hang();
          },
        }),
    }),
  ],
  ['the source table', () => ({ sources: hang })],
])('answers 503 and frees the place when %s never comes', async (_, hanging) => {
  const patience = { queueMs: 60_000, answerMs: 500 };
  const { get, logs } = await startApi({ MAX_CONCURRENT_REQUESTS: 1 }, undefined, (at) => ({
    patience,
    ...hanging(at),
  }));
  const answers = await Promise.all([1, 2].map(() => get(`/7/reports/ir?${ACCESS}&${DATES}`)));
  expect(answers).toMatchObject(Array(2).fill({ status: 503, body: { Code: 1000 } }));
  expect(logs[0].message).toContain('gave no answer in 0.5 seconds');
});

test('is not active while the source table cannot be read', async () => {
  const { get } = await startApi({}, undefined, { sources: () => Promise.reject(new Error('Down.')) });
  expect(await get('/7/status')).toMatchObject({ status: 200, body: [{ Service_Active: false }] });
});

test('answers HEAD with the status of GET, and reads no usage for it', async () => {
  const { get } = await startApi({}, hang);
  const paths = ['/7/status', '/9/status', `/7/reports/ir?${ACCESS}&${DATES}`, `/7/reports/ir?${ACCESS}`, '/7/reports'];
  const answers = await Promise.all(paths.map((path) => get(path, { method: 'HEAD' })));
  expect(answers.map(({ status }) => status)).toEqual([200, 404, 200, 400, 401]);
});

test('does not offer IR_A1 for a site whose items are unknown', async () => {
  const { get } = await startApi({ ITEMS_FILE: undefined });
  expect((await get(`/7/reports?${ACCESS}`)).body.map((one) => one.Report_ID)).toEqual(['pr', 'pr_p1', 'ir']);
  expect(await get(`/7/reports/ir_a1?${ACCESS}&${DATES}`)).toMatchObject({ status: 400, body: { Code: 1030 } });
});

test.each([
  [{ PLATFORM_ID: undefined }, /PLATFORM_ID must be a short name/],
  [{ PLATFORM_ID: 'La Referencia' }, /PLATFORM_ID must be a short name/],
  [{ API_KEYS: undefined }, /API_KEYS is missing.*PUBLIC = true/],
  [{ API_KEYS: `${KEY}, short-key` }, /^(?!.*short-key).*at least 16/],
  [{ PUBLIC: true }, /keys would be ignored/],
  [{ API_KEYS_SECRET_ARN: KEY }, new RegExp(`^(?!.*${KEY}).*a whole ARN`)],
])('does not start with %j', async (counter, message) => {
  await expect(startApi(counter)).rejects.toThrow(message);
});

describe.skipIf(!hasSchema)("COUNTER's schema", () => {
  test('accepts every answer and every error', async () => {
    const { get } = await startApi();
    for (const [path, name] of ANSWERS) expect(schemaErrors(name, (await get(path)).body), path).toEqual([]);
    const { busy, failed } = await answersWhileBusy();
    const errors = [busy, failed];
    for (const [path] of REFUSALS) errors.push(await get(path));
    // The schema has no 404, which appendix D requires for a wrong path.
    for (const { status, body } of errors)
      expect(schemaErrors(`${status === 404 ? 400 : status}_Exception`, body)).toEqual([]);
  });
});
