// How well and how fast `identifiers suggest` works. All labels are generated: they show which kinds of variant are
// found, and not how often each kind occurs in real traffic.

import { normaliseIdentifier } from '../../functions/identifiers/normalise.ts';
import { suggestMerges, type Usage } from '../../functions/identifiers/suggest/suggest.ts';
import { formatCount, formatShare } from '../terminal/format.ts';
import { mebibytes, printTable } from './measure.ts';

type Variant = (host: string, local: string) => string;

interface Kind {
  readonly name: string;
  /** Whether the variant names the same item. */
  readonly isSame: boolean;
  readonly variant: Variant;
  /** The items that it applies to. */
  readonly local?: (number: number) => string;
  readonly type?: 'R' | 'N';
}

const HOST = 'repositorio.unlp.example';
const ITEMS = 5000;
const VARIANT_SHARE = 0.03;
const MILLION = 1_000_000;

const oai: Variant = (host, local) => `oai:${host}:${local}`;
const handle = (number: number): string => `10915/${number}`;
const article = (number: number): string => `article/${number}`;
const thesis = (number: number): string => `educación/${number}`;
const atHost =
  (other: string): Variant =>
  (_, local) =>
    oai(other, local);
const edited =
  (from: string | RegExp, to: string): Variant =>
  (host, local) =>
    oai(host, local.replace(from, to));
const same = (name: string, variant: Variant, rest = {}): Kind => ({ name, isSame: true, variant, ...rest });
const other = (name: string, variant: Variant, rest = {}): Kind => ({ name, isSame: false, variant, ...rest });

const KINDS: Readonly<Record<string, readonly Kind[]>> = {
  'designed for': [
    same('scheme', atHost(`https://${HOST}`)),
    same('www', atHost(`www.${HOST}`)),
    same('port', atHost(`${HOST}:8080`)),
    same('software path', atHost(`http://${HOST}/oai/request`)),
    same('former host of a repository', atHost('dspace.old.example'), { type: 'R' }),
    same('handle address', (_, local) => `https://hdl.handle.net/${local}`, { type: 'R' }),
    same('case', (host, local) => oai(host, local).toUpperCase(), { local: thesis }),
    same('percent-encoding', (host, local) => encodeURIComponent(oai(host, local)), { local: thesis }),
    same('Unicode form', (host, local) => oai(host, local).normalize('NFD'), { local: thesis }),
    same('stray spaces', (host, local) => ` ${oai(host, ` ${local}`)}\u200b`),
    same('URL leftover', edited(/$/, '?show=full')),
    same('trailing slash', edited(/$/, '/')),
    same('typo', edited('article', 'artcile'), { local: article }),
    same('three at once', (host, local) => `OAI:http://www.${host}:${encodeURIComponent(local)}`),
  ],
  'not designed for': [
    same('former host, at an aggregator', atHost('dspace.unlp.example')),
    same('former host, without handles', atHost('revistas.old.example'), { type: 'R', local: article }),
    same('host rewritten by a proxy', atHost(`${HOST}.proxy.library.example`)),
    same('accents dropped', edited('ó', 'o'), { local: thesis }),
    same('UTF-8 read as Latin-1', edited('ó', 'Ã³'), { local: thesis }),
    same('underscore for slash', edited('/', '_')),
    same('leading zeros', edited('/', '/00')),
    same('fragment', edited(/$/, '#files')),
    same('wrong letter', edited('article', 'artocle'), { local: article }),
  ],
  'hard negative': [
    other('one digit more', edited(/$/, '0'), { type: 'R' }),
    other('next handle prefix', edited('10915', '10916'), { type: 'R' }),
    other('version suffix', edited(/$/, '.2'), { type: 'R' }),
    other('slash moved', edited('5/', '/5'), { type: 'R' }),
    other('host one letter away', atHost('repositorio.unlu.example')),
    other('numbered host', atHost('repositorio2.unlp.example')),
    other('second instance on a port', atHost(`${HOST}:8081`)),
    other('second journal on a path', atHost(`${HOST}/revista`), { local: article }),
    other('sibling collection', edited('article', 'articles'), { local: article }),
    other('volume 80 or 443', edited(/^80/, '443'), { local: (number: number) => `${79 + (number % 2)}:${number}` }),
    other('case-sensitive code', edited('aB', 'Ab'), { local: (number: number) => `aB${number}x` }),
  ],
  'negative that looks like a variant': [
    other('code in capitals', edited('ab', 'AB'), { local: (number: number) => `ab${number}` }),
    other('second instance on port 8080', atHost(`${HOST}:8080`)),
    other('test instance of a repository', atHost('test.unlp.example'), { type: 'R' }),
  ],
};

function seeded(seed: number): () => number {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
}

const usage = (identifier: string, total = 1): Usage => ({ identifier, total, countries: `${total},0,0,0,ar` });

/** Some of a site's items get a variant. No mapping is in force, so that every kind is left for `suggest` to find. */
function trial(
  { isSame, variant, local = handle, type = 'N' }: Kind,
  random: () => number,
): Record<'variants' | 'right' | 'wrong', number> {
  const locals = Array.from({ length: ITEMS }, (_, at) => local(at * 7 + Math.floor(random() * 7)));
  const itemOf = new Map(locals.map((name) => [oai(HOST, name), name]));
  for (const name of locals.filter(() => random() < VARIANT_SHARE)) {
    if (!itemOf.has(variant(HOST, name))) itemOf.set(variant(HOST, name), isSame ? name : `not ${name}`);
  }
  const usages = [...itemOf.keys()].map((identifier) => usage(identifier, Math.ceil(random() * 20)));
  const { proposed } = suggestMerges(
    usages,
    { type, identifierPrefix: `oai:${HOST}` },
    { map: (raw) => raw, keys: [] },
  );
  const right = proposed.filter((change) => itemOf.get(change.old) === itemOf.get(change.new)).length;
  return { variants: itemOf.size - ITEMS, right, wrong: proposed.length - right };
}

function accuracy(): void {
  const random = seeded(1);
  const trials = Object.entries(KINDS).flatMap(([group, kinds]) =>
    kinds.map((kind) => ({ group, ...kind, ...trial(kind, random) })),
  );
  const row = (group: string, name: string, some: typeof trials): (string | number)[] => {
    const sum = (count: (one: (typeof trials)[number]) => number): number =>
      some.reduce((all, one) => all + count(one), 0);
    const [right, wrong] = [sum((one) => one.right), sum((one) => one.wrong)];
    const recall = formatShare(
      right,
      sum(({ isSame, variants }) => (isSame ? variants : 0)),
    );
    return [
      group,
      name,
      sum((one) => one.variants),
      right,
      wrong,
      formatShare(right, right + wrong) || '–',
      recall || '–',
    ];
  };
  printTable(
    ['Group', 'Kind', 'Variants', 'Rightly joined', 'Wrongly joined', 'Precision', 'Recall'],
    [
      ...trials.map((one) => row(one.group, one.name, [one])),
      ...Object.keys(KINDS).map((group) =>
        row(
          group,
          'all',
          trials.filter((one) => one.group === group),
        ),
      ),
      row('all', 'all', trials),
    ],
  );
}

const letters = (number: number): string =>
  number.toString(26).replace(/\d/g, (digit) => 'qrstuvwxyz'.charAt(Number(digit)));

const LOADS: Readonly<Record<string, (at: number) => string>> = {
  'handles, 5% variants': (at) => (at % 20 ? oai(HOST, handle(at)) : oai(`www.${HOST}`, handle(at + 1))),
  'one number at every host': (at) => oai(`repo${at}.example`, handle(7)),
  'one block of alike words': (at) => oai(HOST, `collection${letters(at)}/7`),
  'all one item': (at) => oai(HOST, `${handle(7)};jsessionid=${at}`),
};

function speed(): void {
  const rows = Object.entries(LOADS).map(([name, identifier]) => {
    const usages = Array.from({ length: MILLION }, (_, at) => usage(identifier(at)));
    const started = performance.now();
    const { proposed } = suggestMerges(
      usages,
      { type: 'N', identifierPrefix: '' },
      { map: normaliseIdentifier, keys: [] },
    );
    return [name, formatCount(proposed.length), ((performance.now() - started) / 1000).toFixed(1)];
  });
  printTable(['A million identifiers', 'Proposals', 'Seconds'], rows);
  console.log(
    `Without reading the lake or writing files. Peak memory: ${mebibytes(process.resourceUsage().maxRSS * 1024)}.`,
  );
}

export default async function suggest(): Promise<void> {
  accuracy();
  speed();
}
