// The parts of a Python pattern that match one character: literals, escapes and classes.
import { type CharacterSet, codeOf, inEveryCase, type Range, shorthand, union } from './character-set.ts';
import type { Scanner } from './scanner.ts';

export const CONTROL_ESCAPES: Readonly<Record<string, number>> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 };

/** Reads a literal or an escape. `flags` holds the letters of the active flags. */
export function parseCharacter(scanner: Scanner, flags: string): CharacterSet {
  const member = parseMember(scanner, flags);
  return typeof member === 'number' ? rangeSet([member, member], flags) : member;
}

/** Reads a class whose `[` has been consumed. */
export function parseClass(scanner: Scanner, flags: string): CharacterSet {
  const opening = scanner.offset - 1;
  const negated = scanner.take('^');
  const members: CharacterSet[] = [];
  do {
    if (scanner.done) throw scanner.error('an unclosed [', 'add ], or write \\[ for a bracket', opening);
    const start = scanner.offset;
    const first = parseMember(scanner, flags);
    const isRange = scanner.match(/-(?=[^\]])/y);
    const last = isRange ? parseMember(scanner, flags) : first;
    if (typeof first === 'number' && typeof last === 'number' && first <= last) {
      // Python folds these letters in a class inconsistently: (?i)[𐐀k] does not match 𐐀.
      if (flags.includes('i') && [first, last].some(isAstralLetterWithCase)) {
        throw scanner.error('an unsupported letter beyond U+FFFF in a class under (?i)', 'use (?-i:...)', start);
      }
      members.push(rangeSet([first, last], flags));
    } else if (typeof first !== 'number' && !isRange) {
      members.push(first);
    } else {
      throw scanner.error('a bad character range', 'put the lower end first, or write \\- for a hyphen', start);
    }
  } while (!scanner.take(']'));
  return { ...union(members), negated };
}

const isAstralLetterWithCase = (code: number): boolean =>
  code > 0xffff && /\p{Cased}/u.test(String.fromCodePoint(code));

const rangeSet = (range: Range, flags: string): CharacterSet =>
  flags.includes('i') ? inEveryCase(range, flags.includes('a')) : { ranges: [range] };

function parseMember(scanner: Scanner, flags: string): number | CharacterSet {
  const start = scanner.offset;
  if (!scanner.take('\\')) return codeOf(scanner.character());
  const letter = scanner.match(/[dsw]/iy)?.[0];
  if (letter) return shorthand(letter, flags.includes('a'));
  const octal = scanner.match(/[0-7]{1,3}/y)?.[0];
  if (octal) return octalCode(scanner, octal, start);
  const hex = scanner.match(/x\p{AHex}{2}|u\p{AHex}{4}|U00(?:0\p{AHex}|10)\p{AHex}{4}/uy)?.[0];
  const code = hex ? Number.parseInt(hex.slice(1), 16) : escapedCode(scanner, start);
  if (code < 0xd800 || code > 0xdfff) return code;
  throw scanner.error('an unsupported surrogate escape', 'write the character itself', start);
}

function escapedCode(scanner: Scanner, start: number): number {
  if (scanner.sees('N{')) throw scanner.error('an unsupported named character', 'write the character itself', start);
  const character = scanner.character();
  const code = /[a-z\d]/i.test(character) ? CONTROL_ESCAPES[character] : codeOf(character);
  if (code !== undefined) return code;
  throw scanner.error(`a bad escape \\${character}`, 'use one that Python knows, or drop the backslash', start);
}

export function octalCode(scanner: Scanner, digits: string, start: number): number {
  const code = Number.parseInt(digits, 8);
  if (code <= 0o377) return code;
  throw scanner.error(`a bad octal escape \\${digits}`, 'keep it below \\400', start);
}
