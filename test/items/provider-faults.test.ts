import { expect, test } from 'vitest';
import { envelope, oaiError, record } from '../support/oai-provider.ts';
import { harvesting, records } from './support.ts';

const isList = ({ verb }) => verb === 'ListRecords';
const withToken = (answer, token) => answer.replace(/>[^<]*<\/resumptionToken>/, `>${token}</resumptionToken>`);
const withoutSize = (answer) => answer.replace(/ completeListSize="\d+"/, '');
const CHALLENGE =
  '<!DOCTYPE html><html><head><title>Just a moment…</title></head><body><p>Checking your browser</html>';

/** The fault happens to the third page of records, the given number of times. */
function onThirdPage(fault, times = 1) {
  let left = times;
  return (request, answer, response) =>
    isList(request) && request.page === 2 && left-- > 0 ? fault(answer, response) : undefined;
}

function alwaysTheFirstPage() {
  let first = null;
  return (request, answer) => {
    first ??= isList(request) ? withoutSize(answer) : undefined;
    return isList(request) ? first : undefined;
  };
}

const pastTheEnd = (request, answer) =>
  isList(request) && request.page >= 3 ? withToken(answer, request.page + 1) : undefined;

test.each([
  [
    'the last token leads to an empty page',
    (request, answer) => (request.page === 3 ? withToken(withoutSize(answer), 4) : withoutSize(answer)),
  ],
  [
    'the last token leads to noRecordsMatch, with HTTP 422',
    (request, answer) =>
      request.page === 4 ? { status: 422, body: oaiError('noRecordsMatch') } : pastTheEnd(request, answer),
  ],
  ['tokens never end', pastTheEnd],
  [
    'tokens never end, and no size is given',
    (request, answer) => pastTheEnd(request, withoutSize(answer)) ?? withoutSize(answer),
  ],
  [
    'the last page leads to the first',
    (request, answer) => (isList(request) && request.page === 3 ? withToken(answer, 0) : undefined),
  ],
  ['every page is the first', alwaysTheFirstPage()],
  ['the list ends before completeListSize', onThirdPage((answer) => withToken(answer, ''), Infinity)],
  ['a token expires', onThirdPage(() => oaiError('badResumptionToken'))],
  [
    'a token always expires, with HTTP 422',
    onThirdPage(() => ({ status: 422, body: oaiError('badResumptionToken') }), Infinity),
  ],
  ['it is busy and gives no time', onThirdPage(() => ({ status: 503 }), 3)],
  ['the XML is cut short', onThirdPage((answer) => answer.slice(0, 900))],
  ['the XML is always cut short', onThirdPage((answer) => answer.slice(0, -30), Infinity)],
  [
    'a list is cut short and then closed',
    onThirdPage((answer) => `${answer.slice(0, answer.indexOf('</record>') + 9)}</OAI-PMH>`),
  ],
  ['the answer is empty', onThirdPage(() => '')],
  [
    'the connection breaks',
    onThirdPage((answer, response) => void response.write(answer.slice(0, 900), () => response.destroy())),
  ],
  ['PHP prints a warning before the XML', (_, answer) => `<br />\n<b>Deprecated</b>: strlen()<br />\n${answer}`],
])('every record is harvested when %s', async (_, fault) => {
  const { provider, harvest, titles, rightTitles } = await harvesting();
  provider.intercept = fault;
  expect(await harvest()).toMatchObject({ status: 'harvested', items: 35, alerts: [] });
  expect(await titles()).toEqual(rightTitles);
  expect(provider.requests.length).toBeLessThan(50);
});

test('a list that stays short is a warning, keeps what was stored, and is asked for again', async () => {
  const { workspace, provider, harvest, titles, rightTitles } = await harvesting();
  const exitCode = async (...flags) => (await workspace.command('harvest', '-s', 7, '--full', ...flags)).code;
  await harvest();
  provider.intercept = (request, answer) => (request.page === 1 ? withToken(answer, '') : undefined);
  const alerts = [
    { check: 'harvest-incomplete', message: expect.stringContaining('announces 35 records, but lists only 20') },
  ];
  expect(await harvest({ full: true })).toMatchObject({ status: 'incomplete', alerts });
  expect(await titles()).toEqual(rightTitles);
  expect([await exitCode(), await exitCode('--fail-on-alert')]).toEqual([0, 3]);
  provider.intercept = () => undefined;
  expect(await harvest()).toMatchObject({ status: 'harvested', from: undefined });
  expect(await exitCode('--fail-on-alert')).toBe(0);
});

test.each([
  [503, () => '1'],
  [429, () => new Date(Date.now() + 2000).toUTCString()],
])('waits for as long as HTTP %i asks', async (status, retryAfter) => {
  const { provider, harvest } = await harvesting();
  provider.intercept = onThirdPage(() => ({ status, headers: { 'retry-after': retryAfter() } }));
  expect(await harvest()).toMatchObject({ status: 'harvested', items: 35 });
  const [refused, repeated] = provider.requests.filter(({ page }) => page === 2);
  expect(repeated.time - refused.time).toBeGreaterThanOrEqual(990);
});

test('leaves a long wait to the next harvest, and asks nothing more', async () => {
  const { provider, harvest } = await harvesting();
  provider.intercept = onThirdPage(() => ({ status: 503, headers: { 'retry-after': '86400' } }));
  expect((await harvest()).error.message).toMatch(/asks us to wait 1,440 minutes.*goes on from the 20 records/);
  expect(provider.requests.at(-1).page).toBe(2);
  expect(await harvest()).toMatchObject({ status: 'harvested', items: 35, resumed: 20 });
});

test('noRecordsMatch is no failure, and another OAI error is named', async () => {
  const { provider, harvest } = await harvesting();
  provider.intercept = (request) => (isList(request) ? { status: 422, body: oaiError('noRecordsMatch') } : undefined);
  expect(await harvest()).toMatchObject({ status: 'harvested', items: 0 });
  provider.intercept = (request) =>
    isList(request) ? { status: 422, body: oaiError('cannotDisseminateFormat') } : undefined;
  expect((await harvest()).error.message).toContain('answers cannotDisseminateFormat');
});

test.each([
  ['control characters', Buffer.from('A\x0bB\x00C &#x1F;D&#11;'), 'A B C D'],
  ['bad UTF-8', Buffer.from('A\xe9B\xff', 'latin1'), 'A\ufffdB\ufffd'],
  ['a bare ampersand, and CDATA', Buffer.from('R & D <![CDATA[<b>]]> &amp;lt;'), 'R & D <b> &lt;'],
  ['entities of a DTD', Buffer.from('&big; &file;'), '&big; &file;'],
])('reads a title with %s', async (_, bytes, title) => {
  const { provider, harvest, titles } = await harvesting(records(2));
  const dtd = '<!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY big "&a;&a;"><!ENTITY file SYSTEM "config.ini">]>';
  provider.intercept = (request, answer) => {
    const [before, after] = answer.replace('<OAI-PMH', `${dtd}$&`).split('Title 1');
    return isList(request) ? { body: Buffer.concat([Buffer.from(before), bytes, Buffer.from(after)]) } : undefined;
  };
  await harvest();
  expect(await titles()).toEqual([title, 'Title 2']);
});

test('reads the encoding that an answer declares', async () => {
  const { provider, harvest, titles } = await harvesting([record(1, { dc: { title: 'Año' } })]);
  provider.intercept = (_, answer) => ({ body: Buffer.from(answer.replace('UTF-8', 'ISO-8859-1'), 'latin1') });
  await harvest();
  expect(await titles()).toEqual(['Año']);
});

test('an item that makes its page answer 500 costs only itself, and is asked for until it comes', async () => {
  const { provider, harvest, titles, rightTitles } = await harvesting(records(1000));
  provider.pageSize = 50;
  provider.intercept = (_, answer) => (answer.includes('>Title 70<') ? { status: 500, body: CHALLENGE } : undefined);
  const alerts = [
    { check: 'harvest-incomplete', message: expect.stringContaining('1 record, such as oai:r.example:123/70') },
  ];
  expect(await harvest()).toMatchObject({ status: 'harvested', items: 999, alerts });
  expect(await titles()).toEqual(rightTitles.with(69, undefined));
  // The records after the bad page come in pages, and not one by one.
  expect(provider.asked('GetRecord').length).toBeLessThan(100);

  provider.intercept = () => undefined;
  expect(await harvest()).toMatchObject({ added: 1, requests: 4, alerts: [] });
});

test.each([200, 403])(
  "a firewall's page with HTTP %i is named, and the stored list stays as it was",
  async (status) => {
    const { provider, harvest, titles, rightTitles } = await harvesting();
    await harvest();
    provider.records = provider.records.map((one) => ({ ...one, dc: { title: 'New' } }));
    provider.intercept = onThirdPage(() => ({ status, body: CHALLENGE }));
    expect((await harvest({ full: true })).error.message).toMatch(/web page .* firewall .* user agent "usage-stats\//);
    expect(await titles()).toEqual(rightTitles);
    expect(await harvest()).toMatchObject({ status: 'harvested', changed: 35, resumed: 20 });
  },
);

test('a deleted item keeps its title, whether or not the provider announces it', async () => {
  const { provider, harvest, titles, rightTitles } = await harvesting(records(3));
  await harvest();
  provider.records = [record(1, { isDeleted: true }), record(3), record(4, { isDeleted: true })];
  expect(await harvest({ full: true })).toMatchObject({ items: 3, deleted: 1 });
  expect(await harvest({ full: true })).toMatchObject({ items: 3, deleted: 0 });
  expect(await titles()).toEqual(rightTitles);
});

test.each(['YYYY-MM-DD', 'YYYY-MM-DDThh:mm:ssZ'])(
  'a provider that takes only dates and says %s gives its changes',
  async (granularity) => {
    const { provider, harvest } = await harvesting();
    provider.granularity = granularity;
    provider.intercept = ({ from, until }) => {
      if (from?.includes('T')) return oaiError('badArgument');
      return from && from === until ? oaiError('noRecordsMatch') : undefined;
    };
    await harvest();
    provider.records.push(record(36, { datestamp: '2020-02-04T23:00:00Z' }));
    expect(await harvest()).toMatchObject({ status: 'harvested', added: 1 });
    expect(provider.asked('ListRecords').at(-1).from).toBe('2020-02-04');
  },
);

test('follows a redirect within the host name, and names another host without asking it', async () => {
  const { provider, harvest } = await harvesting();
  provider.intercept = ({ pathname }) =>
    pathname === '/old' ? { status: 301, headers: { location: provider.path } } : undefined;
  expect(await harvest({ url: `${provider.origin}/old` })).toMatchObject({ items: 35 });
  expect(provider.requests.filter(({ pathname }) => pathname === '/old')).toHaveLength(1);

  const elsewhere = provider.url.replace('127.0.0.1', 'localhost');
  provider.requests = [];
  provider.intercept = () => ({ status: 302, headers: { location: `${elsewhere}?verb=Identify` } });
  expect((await harvest()).error.message).toContain(`redirects to another host: ${elsewhere}. `);
  expect(provider.requests).toHaveLength(1);
});

test.each([
  [
    'the size of an answer',
    { answerBytes: 2 ** 17 },
    (_, answer) => answer + ' '.repeat(2 ** 18),
    /larger than 0.125 MiB/,
  ],
  ['the depth of an answer', {}, () => envelope('<a>'.repeat(10_000)), /nested too deeply/],
  ['the time for an answer', { answerMs: 30 }, (_, __, response) => void response.write('<OAI-PMH>'), /took too long/],
  ['the time for a site', { minutes: 0.002 }, () => new Promise(() => {}), /limit of 0.002 minutes/],
  [
    'the number of pages',
    { pages: 30 },
    ({ page }) =>
      envelope(
        `<ListRecords><record><header><identifier>${page}</identifier></header></record><resumptionToken>${page + 1}</resumptionToken></ListRecords>`,
      ),
    /limit of 30 pages/,
  ],
])('limits %s', async (_, limits, fault, message) => {
  const { provider, harvest } = await harvesting();
  provider.intercept = fault;
  expect(await harvest({ limits })).toMatchObject({
    status: 'failed',
    error: { message: expect.stringMatching(message) },
  });
});
