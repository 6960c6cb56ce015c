// Other names for the same item, and similar names for different items, for the benchmark of `identifiers suggest`.

type Variant = (host: string, local: string) => string;

export interface Kind {
  readonly name: string;
  /** Whether the variant names the same item. */
  readonly isSame: boolean;
  readonly variant: Variant;
  /** The items that it applies to. */
  readonly local?: (number: number) => string;
  readonly type?: 'R' | 'N';
}

export const HOST = 'repositorio.unlp.example';

export const oai: Variant = (host, local) => `oai:${host}:${local}`;
export const handle = (number: number): string => `10915/${number}`;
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

export const KINDS: Readonly<Record<string, readonly Kind[]>> = {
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
