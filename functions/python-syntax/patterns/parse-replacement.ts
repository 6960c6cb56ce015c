import { CONTROL_ESCAPES, octalCode } from './parse-characters.ts';
import { Scanner } from './scanner.ts';
import type { Pattern } from './tree.ts';

/** Literal text and group numbers, in order. */
export type Replacement = readonly (string | number)[];

/** Reads the second argument of Python's `re.sub`. */
export function parseReplacement(replacement: string, pattern: Pattern): Replacement {
  const scanner = new Scanner(replacement, 'replacement');
  const parts: (string | number)[] = [];
  while (!scanner.done) parts.push(scanner.match(/[^\\]+/y)?.[0] ?? parseEscape(scanner, pattern));
  return parts;
}

function parseEscape(scanner: Scanner, { groupCount, groupNumbers }: Pattern): string | number {
  const start = scanner.offset;
  scanner.take('\\');
  const octal = scanner.match(/[0-7]{3}|0[0-7]?/y)?.[0];
  if (octal) return String.fromCharCode(octalCode(scanner, octal, start));

  const group = scanner.match(/\d\d?/y)?.[0] ?? scanner.match(/g<([^>]+)>/y)?.[1];
  if (group) {
    const number = /^\d+$/.test(group) ? Number(group) : groupNumbers.get(group);
    if (number !== undefined && number <= groupCount) return number;
    throw scanner.error(`an unknown group ${group}`, 'name a group of the pattern, as in \\g<1> or \\g<name>', start);
  }

  const character = scanner.character();
  const control = CONTROL_ESCAPES[character];
  if (control) return String.fromCharCode(control);
  if (/[a-z]/i.test(character)) throw scanner.error(`a bad escape \\${character}`, 'write \\\\ for a backslash', start);
  return character === '\\' ? character : `\\${character}`;
}
