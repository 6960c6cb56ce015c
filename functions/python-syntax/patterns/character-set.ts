import { unique } from '../../support/lists.ts';

export type Range = readonly [first: number, last: number];

export interface CharacterSet {
  readonly negated?: boolean;
  readonly ranges: readonly Range[];
  /** Unicode categories such as `\p{L}`, which every target spells alike. */
  readonly categories?: string;
}

const LAST_CODE_POINT = 0x10ffff;
const LAST_CASED_CODE_POINT = 0x1e943;

export const codeOf = (character: string): number => character.codePointAt(0) ?? 0;

/** Each argument is one character, or the first and last of a range. */
const rangesOf = (...spans: string[]): Range[] => spans.map((span) => [codeOf(span), codeOf(span.slice(-1))]);

export const ANYTHING: CharacterSet = { ranges: [[0, LAST_CODE_POINT]] };
export const NOT_NEWLINE: CharacterSet = { negated: true, ranges: rangesOf('\n') };

const SHORTHANDS = {
  ascii: {
    d: { ranges: rangesOf('09') },
    s: { ranges: rangesOf('\t\r', ' ') },
    w: { ranges: rangesOf('09', 'AZ', '_', 'az') },
  },
  unicode: {
    d: { ranges: [], categories: '\\p{Nd}' },
    s: { ranges: rangesOf('\t\r', '\x1c ', '\u2000\u200a', ...'\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000') },
    w: { ranges: rangesOf('_'), categories: '\\p{L}\\p{N}' },
  },
};

/** What Python means by `\d`, `\s`, `\w` and their capitals. No target agrees with it on all of them. */
export function shorthand(letter: string, ascii: boolean): CharacterSet {
  const lower = letter.toLowerCase() as 'd' | 's' | 'w';
  return { ...SHORTHANDS[ascii ? 'ascii' : 'unicode'][lower], negated: letter !== lower };
}

export function union(sets: readonly CharacterSet[]): CharacterSet {
  const parts = sets.map(withoutNegation);
  return {
    ranges: merged(parts.flatMap((part) => part.ranges)),
    categories: unique(parts.map((part) => part.categories)).join(''),
  };
}

function withoutNegation(set: CharacterSet): CharacterSet {
  if (!set.negated) return set;
  if (set.categories && set.ranges.length === 0) return { ranges: [], categories: set.categories.replace('p', 'P') };
  // RE2 cannot nest classes, so a `\W` inside a class is expanded into ranges.
  const excluded = merged([...set.ranges, ...(set.categories ? rangesIn(set.categories) : [])]);
  const gaps = [...excluded, [LAST_CODE_POINT + 1]].map(
    ([next], index): Range => [(excluded[index - 1]?.[1] ?? -1) + 1, next - 1],
  );
  return { ranges: gaps.filter(([first, last]) => first <= last) };
}

const categoryRanges = new Map<string, Range[]>();

function rangesIn(categories: string): Range[] {
  const known = categoryRanges.get(categories);
  if (known) return known;
  const member = new RegExp(`[${categories}]`, 'u');
  const members: Range[] = [];
  for (let code = 0; code <= LAST_CODE_POINT; code++) {
    if (member.test(String.fromCodePoint(code))) members.push([code, code]);
  }
  categoryRanges.set(categories, merged(members));
  return rangesIn(categories);
}

function merged(ranges: readonly Range[]): Range[] {
  const result: [number, number][] = [];
  for (const [first, last] of ranges.toSorted((a, b) => a[0] - b[0])) {
    const previous = result.at(-1);
    if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
    else result.push([first, last]);
  }
  return result;
}

/** Expands `(?i)`: each target folds case in its own way, and Node 20 cannot do it for part of a pattern. */
export function inEveryCase([first, last]: Range, ascii: boolean): CharacterSet {
  const variants = caseFamilies()
    .map((family) => (ascii ? family.filter((code) => code < 0x80) : family))
    .filter((family) => family.some((code) => first <= code && code <= last))
    .flat();
  return { ranges: merged([[first, last], ...variants.map((code): Range => [code, code])]) };
}

let families: number[][] | undefined;

/** Python treats two characters as the same letter when their lower cases have the same upper case. */
function caseFamilies(): number[][] {
  if (families) return families;
  const byUpperCase = new Map<string, number[]>();
  for (let code = 0; code <= LAST_CASED_CODE_POINT; code++) {
    const character = String.fromCodePoint(code);
    if (!/\p{Cased}/u.test(character)) continue;
    const key = String.fromCodePoint(codeOf(character.toLowerCase())).toUpperCase();
    byUpperCase.set(key, [...(byUpperCase.get(key) ?? []), code]);
  }
  families = [...byUpperCase.values()].filter((family) => family.length > 1);
  return families;
}

/** The set as regex source. `spell` writes a character beyond ASCII, on which the targets differ. */
export function setSource(set: CharacterSet, spell: (code: number) => string): string {
  const write = (code: number, special: string): string => {
    const character = String.fromCodePoint(code);
    if (code >= 0x80) return spell(code);
    if (character === '\n') return '\\n';
    // Java reads `&&` in a class as an intersection, but a merged set names a character only once.
    if (code < 0x20 || code === 0x7f) return `\\x${code.toString(16).padStart(2, '0')}`;
    return special.includes(character) ? `\\${character}` : character;
  };
  const { negated, ranges, categories = '' } = set;
  const [only] = ranges;
  if (!negated && !categories && ranges.length === 1 && only && only[0] === only[1]) {
    return write(only[0], '\\^$.|?*+()[]{}');
  }
  const members = ranges.map((ends) =>
    unique(ends)
      .map((code) => write(code, '\\^-[]'))
      .join('-'),
  );
  return `[${negated ? '^' : ''}${categories}${members.join('')}]`;
}
