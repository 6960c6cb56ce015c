import type { CharacterSet } from './character-set.ts';

export type Anchor = 'start' | 'end' | 'endOrFinalNewline' | 'lineStart' | 'lineEnd';
type Group = { kind: 'group'; number: number; body: PatternNode };
export type Repeat = { kind: 'repeat'; min: number; max: number; lazy: boolean; body: PatternNode };

/** A Python pattern with its flags already applied, so that no target needs any. */
export type PatternNode =
  | { kind: 'character'; set: CharacterSet }
  | { kind: 'anchor'; anchor: Anchor }
  | { kind: 'boundary'; negated: boolean; word: CharacterSet }
  | { kind: 'sequence' | 'alternation'; parts: PatternNode[] }
  | { kind: 'lookaround'; behind: boolean; negated: boolean; body: PatternNode }
  | { kind: 'backreference'; number: number; width: Width }
  | Group
  | Repeat;

export interface Pattern {
  readonly root: PatternNode;
  readonly groupCount: number;
  readonly groupNumbers: ReadonlyMap<string, number>;
}

export type Width = readonly [min: number, max: number];

export function childrenOf(node: PatternNode): PatternNode[] {
  if ('parts' in node) return node.parts;
  return 'body' in node ? [node.body] : [];
}

/** The node and everything in it. */
export const nodesOf = (node: PatternNode): PatternNode[] => [node, ...childrenOf(node).flatMap(nodesOf)];

/** The minimum and maximum number of characters that the node can match. */
export function widthOf(node: PatternNode): Width {
  switch (node.kind) {
    case 'character':
      return [1, 1];
    case 'backreference':
      return node.width;
    case 'group':
      return widthOf(node.body);
    case 'sequence':
      return node.parts.map(widthOf).reduce((a, b) => [a[0] + b[0], a[1] + b[1]], [0, 0]);
    case 'alternation':
      return node.parts.map(widthOf).reduce((a, b) => [Math.min(a[0], b[0]), Math.max(a[1], b[1])]);
    case 'repeat': {
      const [min, max] = widthOf(node.body);
      return [min * node.min, max && node.max && max * node.max];
    }
    default:
      return [0, 0];
  }
}

export const mayBeEmpty = (node: PatternNode): boolean => widthOf(node)[0] === 0;

export function quantifierOf({ min, max }: Repeat): string {
  if (max === Infinity) return ['*', '+'][min] ?? `{${min},}`;
  if (min === max) return `{${min}}`;
  return max === 1 ? '?' : `{${min},${max}}`;
}
