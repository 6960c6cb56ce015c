import { connect, createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cutover } from '../../../functions/rollout/cutover.ts';
import { Cluster } from '../../../functions/search/cluster.ts';
import { createShadow } from '../../../functions/search/generations/shadow.ts';
import { findIndex } from '../../../functions/search/indices.ts';
import { range } from '../../../functions/support/lists.ts';
import { usageStats } from '../../support/command.ts';
import { Network } from '../rollout/support.ts';
import { selfSignedCertificate } from '../servers/certificate.ts';
import { isRoot } from '../servers/debian.ts';
import { freePort, LOOPBACK, listen, loopbackUrl } from '../servers/ports.ts';
import { clusterUrl, faultProxy, viewsIn } from '../support/search.ts';

const basic = (login) => `Basic ${Buffer.from(login).toString('base64')}`;

/** A network with one month to run, whose requests pass through `decide`. `address` turns host:port into ELASTIC_URL. */
async function behind(decide, address = (host) => host, items = ['a']) {
  const proxy = await faultProxy(decide);
  const network = new Network({ OUTPUT: { ELASTIC_URL: address(new URL(proxy.url).host) } }).exportMonth(1, items);
  return Object.assign(network, { requests: proxy.requests });
}

test.each(['text/plain', 'application/json'])(
  'a 403 that says "Request throttled" as %s is retried',
  async (contentType) => {
    const throttled = { status: 403, contentType, body: '403 Request throttled due to too many requests /_bulk' };
    const seen = new Set();
    const network = await behind(({ path }) => (seen.size < seen.add(path).size ? throttled : undefined));
    expect(await network.run(1)).toMatchObject({ indexing: { written: 1 } });
    expect(network.requests.filter(({ path }) => path.includes('_bulk'))).toHaveLength(2);

    const { search: settings } = await network.through(() => throttled);
    await expect(findIndex(new Cluster(settings, 2), 'any')).rejects.toThrow(
      /Request throttled.*Lower \[OUTPUT\] WRITE_CONCURRENCY/,
    );
  },
);

test("another 403 shows the first line of Amazon's message, and not the token after it", async () => {
  const body = JSON.stringify({ message: 'The signature does not match.\n\nx-amz-security-token:SECRET' });
  const network = await behind(() => ({ status: 403, body }));
  await expect(network.run(1)).rejects.toThrow(/^(?!.*SECRET).*403 The signature does not match\.\)\. Check/s);
});

test('a run and a shadow pass a proxy that takes 1 MB at most', async () => {
  const tooLarge = { status: 413, contentType: 'text/html', body: '<h1>413 Request Entity Too Large</h1>' };
  const isTooLarge = ({ body }) => Buffer.byteLength(body) > 2 ** 20;
  const network = await behind((request) => (isTooLarge(request) ? tooLarge : undefined), undefined, range(8000));

  expect(await network.run(1)).toMatchObject({ indexing: { written: 8000 } });
  await createShadow(network.settings, 7);
  expect(await cutover(network.settings, 7)).toMatchObject({ status: 'done' });
  expect(network.requests.filter(isTooLarge).length).toBeGreaterThan(1);
});

test.each([
  ['p%40ss', 'p%40ss'],
  ['p%40ss', 'p@ss'],
  ['100%', '100%'],
  ['%ff%', '%ff%'],
])('the password written as %s may be %s', async (written, real) => {
  const isWrong = ({ headers }) => headers.authorization !== basic(`me:${real}`);
  const network = await behind(
    (request) => (isWrong(request) ? { status: 401 } : undefined),
    (host) => `me:${written}@${host}`,
  );

  expect(await network.run(1)).toMatchObject({ indexing: { written: 1 } });
  expect(network.requests.filter(isWrong).length).toBeLessThanOrEqual(1);
});

test('with no user, requests are signed only once the domain has refused one', async () => {
  const isSigned = ({ headers }) => /^AWS4-HMAC-SHA256 .*\/us-east-1\/es\//.test(headers.authorization ?? '');
  const anonymous = { status: 403, body: '{"Message":"User: anonymous is not authorized to perform: es:ESHttpGet"}' };
  const [open, closed] = [
    await behind(() => undefined),
    await behind((request) => (isSigned(request) ? undefined : anonymous)),
  ];

  for (const network of [open, closed]) expect(await network.run(1)).toMatchObject({ indexing: { written: 1 } });
  expect(open.requests.filter(isSigned)).toEqual([]);
  expect(closed.requests.filter((request) => !isSigned(request))).toHaveLength(1);
});

test.skipIf(!isRoot)('port 443 with no scheme gets the password over TLS', async () => {
  const { key, cert } = await selfSignedCertificate();
  const network = await behind(({ headers }) =>
    headers.authorization === basic('me:pw') ? undefined : { status: 401 },
  );
  const { port } = new URL(network.settings.search.url);
  const tls = createTlsServer({ key, cert }, (socket) => {
    socket
      .on('error', () => {})
      .pipe(connect(Number(port), LOOPBACK))
      .pipe(socket);
  });
  await listen(tls, 443);
  onTestFinished(() => void tls.close());
  const { workspace } = network;
  workspace.write('ca.pem', cert).configure({ OUTPUT: { ELASTIC_URL: `me:pw@${LOOPBACK}:443` } });

  const env = { NODE_EXTRA_CA_CERTS: workspace.path('ca.pem') };
  const run = await usageStats(['run', '-s', 7, '-y', 2025, '-m', 1], { cwd: workspace.folder, env });
  expect(run).toMatchObject({ code: 0, errors: [] });
  expect(await viewsIn(network.live())).toBe(1);
});

describe('the doctor', () => {
  const answering =
    (body, contentType?) =>
    ({ path }) =>
      path === '/' ? { status: 200, body, contentType } : undefined;
  const root = (number, distribution?) => answering(JSON.stringify({ version: { number, distribution } }));

  test.each([
    ['a wrong path', () => undefined, '/search', 'is not the address of a cluster'],
    ['a longer wrong path', () => undefined, '/a/b/c', 'is not the address of a cluster'],
    ['a login page', answering('<html>Sign in</html>', 'text/html'), '', 'is not the address of a cluster'],
    ['a release that is too old', root('7.9.3'), '', 'Elasticsearch 7.9.3 is too old'],
  ])('fails for %s', async (_, decide, path, message) => {
    const network = await behind(decide, (host) => host + path);
    expect(await network.doctor()).toEqual({ OpenSearch: expect.stringMatching(`^failed: .*${message}`) });
  });

  test.each([['8.11.0'], ['1.2.4', 'opensearch'], ['4.0.0', 'opensearch']])(
    'warns of release %s',
    async (number, distribution?) => {
      const network = await behind(root(number, distribution));
      expect((await network.doctor()).version).toMatch(/^warning: .* has not been tested/);
    },
  );
});

describe('when nothing listens', () => {
  /** An address at which the cluster appears after the second retry. */
  async function restarting(isTerminal) {
    const { isTTY } = process.stderr;
    onTestFinished(() => void Object.assign(process.stderr, { isTTY }));
    process.stderr.isTTY = isTerminal;
    const port = await freePort();
    const { cluster } = new Network({ OUTPUT: { ELASTIC_URL: loopbackUrl(port) } });
    const relay = createServer((socket) => {
      socket
        .pipe(connect(Number(new URL(clusterUrl()).port), LOOPBACK))
        .pipe(socket)
        .on('error', () => {});
      relay.once('down', () => socket.destroy());
    });
    const stop = () => void relay.close().emit('down');
    onTestFinished(stop);
    const retries = [];
    const ask = () =>
      cluster.send(
        'answer',
        (client) => client.info(),
        (cause) => {
          if (retries.push(cause) === 2) void listen(relay, port);
        },
      );
    return { ask, retries, stop, start: () => listen(relay, port) };
  }

  test('a person at a terminal is told at once', async () => {
    const { ask, retries } = await restarting(true);
    await expect(ask()).rejects.toMatchObject({
      name: 'UnavailableError',
      message: expect.stringMatching(/ECONNREFUSED.*Check ELASTIC_URL/),
    });
    expect(retries).toEqual([]);
  });

  test('a scheduled job or a Lambda waits for the cluster', async () => {
    const { ask } = await restarting(false);
    expect(await ask()).toHaveProperty('version');
  });

  test('a person waits too if the cluster has answered before', async () => {
    const { ask, retries, start, stop } = await restarting(true);
    await start().then(ask).then(stop);
    expect(await ask()).toHaveProperty('version');
    expect(retries).toHaveLength(2);
  });
});
