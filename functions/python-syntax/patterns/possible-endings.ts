import { unique } from '../../support/lists.ts';
import { parsePattern } from './parse-pattern.ts';
import type { PatternNode } from './tree.ts';

/** The characters with which a text that matches can end. Undefined unless every way to match names its last one. */
export function possibleEndings(pattern: string): string[] | undefined {
  const found = lastOf(parsePattern(pattern).root, false);
  return found.every((character) => character !== undefined) ? unique(found) : undefined;
}

/** `isAtEnd` says that the text ends after the node. An undefined in the result stands for any character. */
function lastOf(node: PatternNode | undefined, isAtEnd: boolean): (string | undefined)[] {
  switch (node?.kind) {
    case 'group':
      return lastOf(node.body, isAtEnd);
    case 'alternation':
      return node.parts.flatMap((part) => lastOf(part, isAtEnd));
    case 'sequence': {
      const [last, before] = [node.parts.at(-1), node.parts.at(-2)];
      if (last?.kind !== 'anchor') return lastOf(last, isAtEnd);
      if (last.anchor === 'end') return lastOf(before, true);
      return last.anchor === 'endOrFinalNewline' ? [...lastOf(before, true), '\n'] : [undefined];
    }
    case 'character': {
      const { negated, categories, ranges } = node.set;
      if (!isAtEnd || negated || categories) return [undefined];
      return ranges.map(([first, last]) => (first === last ? String.fromCodePoint(first) : undefined));
    }
    default:
      return [undefined];
  }
}
