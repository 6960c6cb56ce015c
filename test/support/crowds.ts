// Generated crawlers and generated crowds of people. Each kind takes the traffic so far and returns its `draw`.

import { browserOf } from './traffic.ts';

const COUNTRIES = 'ar mx es ec pe co cl us br ve bo uy de fr it gb cr pa cn in'.split(' ');
const COMMON_BROWSER = ['CH', '108.0', 'WIN', '10', 0];

const anyAddress = ({ below }) => [1 + below(223), below(256), below(256), 0];
const anyBrowser = ({ below, pick }) => [
  pick(['CH', 'FF', 'SF', 'OP']),
  `${40 + below(60)}.0`,
  pick(['WIN', 'MAC', 'LIN']),
  `${below(4)}`,
  0,
];
const dayTime = ({ below }) => 11 + below(12);

/** Readers with the shape of the real day's, for tests that must also run without it. */
export function readers(traffic, { singleShare = 0.25, networks = 60 } = {}) {
  const { below, chance, pick, skewed } = traffic.random;
  traffic.catalogue ??= Array.from({ length: 12_000 }, (_, at) => `oai:r.example:${at}`);
  const item = () => traffic.catalogue[skewed(traffic.catalogue.length, 2)];
  return () => {
    const [country, version] = [skewed(COUNTRIES.length), skewed(60, 5)];
    const isSingle = chance(singleShare);
    const referrer = isSingle ? 1 : pick([1, 2, 2, 2, 2, 2, 2, 3]);
    return {
      country: COUNTRIES[country],
      browser: ['CH', `${108 - version}.0`, 'WIN', '10', 0],
      address: [160 + country, skewed(networks, 2), below(256), 0],
      referrer,
      hour: chance(0.85) ? dayTime(traffic.random) : below(24),
      items: Array.from({ length: isSingle ? 1 : (referrer === 1 ? 2 : 1) + skewed(4) }, item),
    };
  };
}

/** Copies a trait of a random reader. */
const likeReaders = (traffic, trait) => {
  const people = traffic.visits.filter((visit) => Number(visit.referer_type) !== 1);
  return () => trait(traffic.random.pick(people));
};

/** As on the real day, 3% of a crawler's visits have a second action. */
const crawler = (traitsOf) => (traffic) => {
  const { random, catalogue } = traffic;
  const traits = traitsOf(random, traffic);
  return () => ({
    ...traits(),
    items: Array.from({ length: random.chance(0.03) ? 2 : 1 }, () => random.pick(catalogue)),
  });
};

const network = (bits) =>
  crawler((random) => {
    const [first, second] = anyAddress(random);
    return () => ({
      country: 'nl',
      browser: anyBrowser(random),
      address: [first, second, random.below(2 ** (24 - bits)), 0],
    });
  });

export const CRAWLERS = {
  'a /24 with changing browsers': network(24),
  'a /22 with changing browsers': network(22),
  'a /19 with changing browsers': network(19),
  'a /16 with changing browsers': network(16),
  "a /24 with the readers' browsers": crawler((random, traffic) => {
    const [address, browser] = [anyAddress(random), likeReaders(traffic, browserOf)];
    return () => ({ country: 'ar', browser: browser(), address });
  }),
  "a /22 inside a readers' /16": crawler((random, traffic) => {
    const { location_ip: ip, location_country: country } = likeReaders(traffic, (visit) => visit)();
    return () => ({ country, browser: anyBrowser(random), address: [ip[0], ip[1], 252 + random.below(4), 0] });
  }),
  'an IPv6 /32 with changing browsers': crawler((random) => () => ({
    ...{ country: 'sg', browser: anyBrowser(random) },
    address: [0x20, 0x01, 0x0d, 0xb8, random.below(256), random.below(256), ...Array(10).fill(0)],
  })),
  'a rare browser in many countries': crawler((random) => {
    const browser = ['FF', `${random.below(30)}.5`, 'LIN', '', 0];
    return () => ({ country: random.pick(COUNTRIES), browser, address: anyAddress(random) });
  }),
  "a rare browser in the readers' networks": crawler((random, traffic) => {
    const [browser, reader] = [['OP', `${random.below(30)}.5`, 'LIN', '', 0], likeReaders(traffic, (visit) => visit)];
    const near = (visit) => ({ country: visit.location_country, address: visit.location_ip });
    return () => ({ ...near(reader()), browser });
  }),
  'a flood from a country with few readers': crawler((random) => () => ({
    country: 'vn',
    browser: anyBrowser(random),
    address: anyAddress(random),
  })),
  "a flood from the main country, with the readers' browsers": crawler((random, traffic) => {
    const browser = likeReaders(traffic, browserOf);
    return () => ({ country: 'ar', browser: browser(), address: anyAddress(random) });
  }),
  'the commonest browser in the main country': crawler((random) => () => ({
    country: 'ar',
    browser: COMMON_BROWSER,
    address: anyAddress(random),
  })),
  'the commonest browser in many countries': crawler((random) => () => ({
    country: random.pick(COUNTRIES),
    browser: COMMON_BROWSER,
    address: anyAddress(random),
  })),
};

/** Unless a kind says otherwise, every visit is direct with one action: the hardest case. */
const people = (itemCount, traitsOf) => (traffic, size) => {
  const { random, catalogue } = traffic;
  const list = Array.from({ length: itemCount(size) }, () => random.pick(catalogue));
  const [browser, campus] = [likeReaders(traffic, browserOf), anyAddress(random)];
  return () => ({
    country: 'ar',
    browser: browser(),
    hour: dayTime(random),
    items: [random.pick(list)],
    ...traitsOf(random, campus, list),
  });
};

export const PEOPLE = {
  'a class on a campus network': people(
    () => 4,
    (random, [first, second]) => ({ address: [first, second, random.below(8), 0] }),
  ),
  'a reading list': people(
    (size) => Math.min(80, Math.ceil(size / 12)),
    (random) => ({ address: anyAddress(random) }),
  ),
  'a reading list in a country with few readers': people(
    (size) => Math.min(200, Math.ceil(size / 3)),
    (random) => ({ country: 'hn', address: anyAddress(random) }),
  ),
  'a link that spreads by messaging': people(
    () => 1,
    (random) => ({
      country: random.pick(COUNTRIES),
      browser: ['CM', '108.0', 'AND', '12', 1],
      address: anyAddress(random),
      hour: random.below(24),
    }),
  ),
  'a university behind one address, by day': people(
    (size) => size * 3,
    (_random, address) => ({ address }),
  ),
  'a university behind one address, day and night, 70% single visits': people(
    (size) => size * 3,
    (random, address, list) => ({
      ...{ address, hour: random.below(24) },
      ...(random.chance(0.3) && { referrer: random.pick([1, 2]), items: [random.pick(list), random.pick(list)] }),
    }),
  ),
};
