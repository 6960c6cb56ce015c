// A sample of the mixtures of `npm run bench:crawlers`.

import { describe, expect, test } from 'vitest';
import { CRAWLERS, PEOPLE, readers } from '../../support/crowds.ts';
import { REAL_CONFIG, Traffic } from '../../support/traffic.ts';
import { droppedShares } from '../../support/verdicts.ts';
import { Workspace } from '../../support/workspace.ts';

const sharesOf = (traffic, settings = {}) =>
  droppedShares(
    traffic.exportTo(new Workspace({ config: { CRAWLERS: { DROP: true, ...settings } } })).settings,
    traffic,
  );

function generatedSite(seed, size, options?) {
  const traffic = new Traffic(seed);
  return traffic.add('readers', size, readers(traffic, options));
}

/** This kind is found only when it is large, and not reliably beside a flood that uses the same browser. */
const HARDEST = 'the commonest browser in many countries';

async function checkMixture(traffic, crawlerNames, size, readersGroup) {
  for (const name of crawlerNames) traffic.add(name, size, CRAWLERS[name](traffic, size));
  for (const [name, kind] of Object.entries(PEOPLE)) traffic.add(name, size, kind(traffic, size));
  const shares = await sharesOf(traffic);
  for (const name of crawlerNames) expect(shares[name], name).toBeGreaterThanOrEqual(0.9);
  for (const name of [readersGroup, ...Object.keys(PEOPLE)]) expect(shares[name], name).toBeLessThanOrEqual(0.02);
}

const others = Object.keys(CRAWLERS).filter((name) => name !== HARDEST);
const mixtures = [
  { size: 100, crawlers: others.filter((name) => !name.includes('main country')) },
  { size: 600, crawlers: others },
  { size: 2000, crawlers: [HARDEST] },
];

describe.skipIf(!REAL_CONFIG)('with the real day', () => {
  test("it drops the cloud networks' usage and keeps that of the access providers", async () => {
    const { cloud, consumer } = await sharesOf(await Traffic.real(1));
    expect(cloud).toBeGreaterThanOrEqual(0.95);
    expect(consumer).toBeLessThanOrEqual(0.005);
  });

  test.each(mixtures)('its readers, mixed with crowds of $size visits', async ({ size, crawlers }) => {
    await checkMixture(await Traffic.real(size, ['consumer', 'unlabelled']), crawlers, size, 'consumer');
  });
});

test.each(mixtures)('generated readers, mixed with crowds of $size visits', async ({ size, crawlers }) => {
  await checkMixture(generatedSite(size, 6000), crawlers, size, 'readers');
});

test.each([30, 150, 1500].flatMap((size) => [0.3, 0.7, 0.9, 0.97].map((singleShare) => ({ size, singleShare }))))(
  'a site with $size visits a day, $singleShare of them single, loses nothing',
  async ({ size, singleShare }) => {
    const traffic = new Traffic(size);
    const draw = readers(traffic, { singleShare, networks: 250 });
    traffic.add('readers', size * 5, () => ({
      ...draw(),
      ...(traffic.random.chance(0.7) && { country: 'ar' }),
      day: 1 + traffic.random.below(5),
    }));
    expect(await sharesOf(traffic)).toEqual({ readers: 0 });
  },
);

test('a small site still loses a large crawler', async () => {
  const traffic = generatedSite(1, 40);
  const shares = await sharesOf(traffic.add('crawler', 3000, CRAWLERS['a rare browser in many countries'](traffic)));
  expect(shares).toEqual({ readers: 0, crawler: expect.toSatisfy((share) => share > 0.95) });
});

test('a crawler that opens every item of a small catalogue several times is found', async () => {
  const traffic = generatedSite(1, 500);
  traffic.catalogue = traffic.catalogue.slice(-800);
  expect(
    (await sharesOf(traffic.add('crawler', 5000, CRAWLERS['a /16 with changing browsers'](traffic)))).crawler,
  ).toBeGreaterThan(0.95);
});

test.each([
  ['198.51.100.0/24, 2001:db9::/32', { four: 0, six: 1 }],
  ['198.51.100.77', { four: 0, six: 1 }],
  ['198.51.101.0/24, 2001:db8::/32, 32.1.0.0/16', { four: 1, six: 0 }],
  ['32.1.0.0/16', { four: 1, six: 1 }],
])('EXEMPT_NETWORKS = %s', async (networks, dropped) => {
  const traffic = generatedSite(1, 300);
  const draw = CRAWLERS['an IPv6 /32 with changing browsers'](traffic);
  traffic.add('six', 60, draw).add('four', 60, () => ({ ...draw(), address: [198, 51, 100, 0] }));
  expect(await sharesOf(traffic, { EXEMPT_NETWORKS: networks })).toEqual({ readers: 0, ...dropped });
});
