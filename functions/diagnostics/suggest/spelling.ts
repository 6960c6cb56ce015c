// Splits an identifier into the item's host and its local name, and removes accidental differences of spelling.
// No step changes a number in the item's name, or removes the sign between two numbers.

import { orUndefined } from '../../support/errors.ts';

/** The ways in which two names of one item can differ. */
const EVIDENCE = [
  'spaces',
  'percent-encoding',
  'unicode-form',
  'case',
  'scheme',
  'port',
  'path',
  'host-alias',
  'url-leftover',
  'punctuation',
  'typo',
] as const;
export type Evidence = (typeof EVIDENCE)[number];

export interface Spelling {
  /** Empty if the identifier names none. */
  readonly host: string;
  /** The number after the host, which is not always a port. */
  readonly port: string;
  /** Empty if it is only the usual address of the repository's software. */
  readonly path: string;
  readonly local: string;
  /** What was removed from the identifier, by kind. */
  readonly marks: Partial<Record<Evidence, string>>;
}

const OAI =
  /^oai:(?<scheme>https?:\/\/)?(?<host>[^:/]+)(?::(?<port>\d+)(?=:|\/[a-z]))?(?<path>\/[^:]*)?:(?<local>.+)$/is;
const ADDRESS = /^(?<scheme>https?:\/\/)(?<host>[^:/]+)(?::(?<port>\d+))?(?<path>(?:\/\w+)?\/handle)?\/(?<local>.+)$/is;
const BARE = /^(?<scheme>hdl:|doi:)?(?<local>.*)$/is;

const RESOLVERS = new Set(['hdl.handle.net', 'doi.org', 'dx.doi.org']);
const SOFTWARE_PATH = /^(?:\/(?:oai|request|server|rest|xmlui|jspui|handle))*\/?$/i;
/** Only parameters that are known not to choose the item. */
const URL_LEFTOVER =
  /;jsessionid=\w+|[?&](?:show=(?:full|simple)|locale(?:-attribute)?=[a-z_-]+|(?:isAllowed|fbclid|utm_\w+)=[\w.-]*)(?=&|$)/gi;
const END_PUNCTUATION = /(?<![/.,;])[/.,;]+$|(?<=\w\/)\/+/g;
const STRAY_SPACE = /(?<=[:/])\s+|(?<!\s)\s+(?=[:/])/g;
const INVISIBLE = /[\p{Cf}\0]/gu;

export function spellingOf(identifier: string): Spelling {
  const marks: Spelling['marks'] = {};
  const step = (evidence: Evidence, text: string, clean: (text: string) => string): string => {
    const cleaned = clean(text);
    if (cleaned !== text) marks[evidence] = (marks[evidence] ?? '') + difference(text, cleaned);
    return cleaned;
  };

  let text = step('percent-encoding', identifier, (encoded) => decode(decode(encoded)));
  text = step('unicode-form', text, (composed) => composed.normalize('NFC'));
  text = step('spaces', text, (spaced) =>
    spaced.replace(INVISIBLE, '').trim().replace(STRAY_SPACE, '').replace(/\s+/g, ' '),
  );
  text = step('url-leftover', text, (address) => address.replace(URL_LEFTOVER, ''));
  const parts = (OAI.exec(text) ?? ADDRESS.exec(text) ?? BARE.exec(text))?.groups ?? {};
  const { scheme = '', port = '', path = '' } = parts;
  const capitals = text.match(/\p{Lu}/gu);
  if (capitals) marks.case = capitals.join('');
  if (scheme) marks.scheme = scheme.toLowerCase();
  if (port) marks.port = port;
  if (path) marks.path = path.toLowerCase();

  const host = step('host-alias', parts.host?.toLowerCase() ?? '', (name) => name.replace(/^www\.|\.$/g, ''));
  const local = step('punctuation', parts.local ?? '', (name) => name.replace(END_PUNCTUATION, ''));
  return {
    host: RESOLVERS.has(host) ? '' : host,
    port,
    path: SOFTWARE_PATH.test(path) ? '' : path,
    local: foldCase(local),
    marks,
  };
}

/** Where two spellings differ. */
export function evidenceBetween(a: Spelling, b: Spelling): Evidence[] {
  const differing = EVIDENCE.filter(
    (kind) => a.marks[kind] !== b.marks[kind] || (kind === 'host-alias' && a.host !== b.host),
  );
  // Marks are short, so both names may have the same mark for changes in different places.
  return differing.length > 0 ? differing : EVIDENCE.filter((kind) => a.marks[kind] !== undefined);
}

/** A short description of a change: its size, and how it starts. */
function difference(before: string, after: string): string {
  let same = 0;
  while (before[same] === after[same]) same += 1;
  return `${before.length - after.length}${before.slice(same, same + 3)}`;
}

const decode = (text: string): string =>
  text.replace(/(?:%[0-9a-f]{2})+/gi, (escapes) => orUndefined(() => decodeURIComponent(escapes)) ?? escapes);

/** Folds `TESIS` and `Tesis`, but not a code such as `aB3x`, where upper and lower case may mean different items. */
const foldCase = (text: string): string =>
  text.replace(/[\p{L}\p{N}]+/gu, (word) => (/^(?:\P{Ll}+|\p{Lu}\p{Ll}+)$/u.test(word) ? word.toLowerCase() : word));
