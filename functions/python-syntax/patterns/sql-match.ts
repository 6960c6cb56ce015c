// RE2 has no lookarounds. But a short text has few positions, so SQL can try each position of a lookaround:
// `.*(?<!a)b` becomes "`.*` covers 0 to p, `a` does not match at p - 1, and `b` matches at p", for any p.

import { range } from '../../support/lists.ts';
import { sqlString } from '../../support/sql/quoting.ts';
import { ANYTHING } from './character-set.ts';
import { parsePattern } from './parse-pattern.ts';
import { type Flavour, sqlRegex, unsupported } from './sql-pattern.ts';
import { mayBeEmpty, nodesOf, type PatternNode, widthOf } from './tree.ts';

const FUNCTIONS: Record<Flavour, string> = { re2: 'regexp_matches', java: 'regexp_like' };
/** Keeps the query well below Athena's limit on its size. */
const MAX_STEPS = 400;

const has = (nodes: readonly PatternNode[], ...kinds: PatternNode['kind'][]): boolean =>
  nodes.flatMap(nodesOf).some(({ kind }) => kinds.includes(kind));

const anyOf = (conditions: readonly string[]): string => `(${conditions.join(' OR ') || 'false'})`;

/** A condition that is true where Python's `re.match(pattern, text)` matches. Lookarounds need the text's `maxLength`. */
export function matchSql(text: string, pattern: string, flavour: Flavour, maxLength?: number): string {
  const regexAt = (subject: string, at: number, nodes: readonly PatternNode[]): string => {
    const skip: PatternNode = {
      kind: 'repeat',
      min: at,
      max: at,
      lazy: false,
      body: { kind: 'character', set: ANYTHING },
    };
    const regex = sqlRegex({ kind: 'sequence', parts: [skip, ...nodes] }, flavour);
    return `${FUNCTIONS[flavour]}(${subject}, ${sqlString(regex)})`;
  };
  let steps = 0;

  /** Whether the nodes match, one after another, from the position `at`. */
  function matchFrom(at: number, nodes: readonly PatternNode[]): string {
    const [head, ...rest] = nodes;
    if (++steps > MAX_STEPS) throw unsupported('a pattern with this many lookarounds', 'use fewer, or put them first');
    if (at < 0) return 'false';
    if (!head || maxLength === undefined || !has(nodes, 'lookaround')) return regexAt(text, at, nodes);

    // The nodes before the first assertion are matched against the text up to each position where they can end.
    const plain = nodes.slice(
      0,
      nodes.findIndex((node) => has([node], 'lookaround', 'anchor')),
    );
    if (plain.length > 0) {
      const [min, max] = widthOf({ kind: 'sequence', parts: plain });
      const ends = range(maxLength + 1).filter((end) => end >= at + min && end <= at + max);
      const covers = (end: number): string =>
        regexAt(`substr(${text}, 1, ${end})`, at, [...plain, { kind: 'anchor', anchor: 'end' }]);
      return anyOf(ends.map((end) => `${covers(end)} AND ${matchFrom(end, nodes.slice(plain.length))}`));
    }
    switch (head.kind) {
      case 'lookaround': {
        const holds = matchFrom(head.behind ? at - widthOf(head.body)[0] : at, [head.body]);
        return `(${head.negated ? 'NOT ' : ''}${holds} AND ${matchFrom(at, rest)})`;
      }
      case 'group':
        return matchFrom(at, [head.body, ...rest]);
      case 'sequence':
        return matchFrom(at, [...head.parts, ...rest]);
      case 'alternation':
        return anyOf(head.parts.map((part) => matchFrom(at, [part, ...rest])));
      case 'repeat': {
        const { min, max, body } = head;
        if (max === Infinity && mayBeEmpty(body)) {
          throw unsupported(
            'repeating a lookaround that can match nothing',
            'make it match a character, as in ((?!x).)*',
          );
        }
        const again =
          max > 0 ? [matchFrom(at, [body, { ...head, min: Math.max(0, min - 1), max: max - 1 }, ...rest])] : [];
        return anyOf(min === 0 ? [matchFrom(at, rest), ...again] : again);
      }
      default:
        return `(${regexAt(text, at, [head])} AND ${matchFrom(at, rest)})`;
    }
  }
  return matchFrom(0, [parsePattern(pattern).root]);
}
