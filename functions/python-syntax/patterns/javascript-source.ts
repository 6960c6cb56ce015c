import { setSource } from './character-set.ts';
import { type Anchor, mayBeEmpty, type PatternNode, quantifierOf } from './tree.ts';

const ANCHORS: Record<Anchor, string> = {
  start: '^',
  end: '$',
  endOrFinalNewline: '(?=\\n?$)',
  lineStart: '(?<=^|\\n)',
  lineEnd: '(?=\\n|$)',
};

const spell = (code: number): string => `\\u{${code.toString(16)}}`;

/** Source for a RegExp with the `u` flag, to be placed after `groupsBefore` other groups. */
export function javascriptSource(node: PatternNode, groupsBefore = 0): string {
  const source = (child: PatternNode): string => javascriptSource(child, groupsBefore);
  switch (node.kind) {
    case 'character':
      return setSource(node.set, spell);
    case 'anchor':
      return ANCHORS[node.anchor];
    case 'boundary': {
      const word = setSource(node.word, spell);
      const edge = `(?<=${word})(?!${word})|(?<!${word})(?=${word})`;
      // Python's \B does not match in the empty string.
      return node.negated ? `(?!${edge}|^$)` : `(?:${edge})`;
    }
    case 'sequence':
      return node.parts.map(source).join('');
    case 'alternation':
      return `(?:${node.parts.map(source).join('|')})`;
    case 'group':
      return `(${source(node.body)})`;
    case 'lookaround':
      return `(?${node.behind ? '<' : ''}${node.negated ? '!' : '='}${source(node.body)})`;
    case 'backreference':
      return `(?:\\${node.number + groupsBefore})`;
    case 'repeat': {
      const body = source(node.body);
      // JavaScript's `?` rejects an empty match of its body; an alternative accepts it, as Python's `?` does.
      if (node.min === 0 && node.max === 1 && mayBeEmpty(node.body)) return node.lazy ? `(?:|${body})` : `(?:${body}|)`;
      return `(?:${body})${quantifierOf(node)}${node.lazy ? '?' : ''}`;
    }
  }
}
