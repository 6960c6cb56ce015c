// The cases in which JavaScript and Python match the same pattern differently.
import { ConfigError } from '../../support/errors.ts';
import { childrenOf, mayBeEmpty, nodesOf, type PatternNode, type Repeat, widthOf } from './tree.ts';

/** Refuses a pattern whose matches, or whose captures of the groups in `replaced`, could differ from Python's. */
export function checkTranslatable(root: PatternNode, replaced: readonly number[]): void {
  const nodes = nodesOf(root);
  const used = new Set([...replaced, ...nodes.flatMap((node) => (node.kind === 'backreference' ? node.number : []))]);
  const usedGroupsIn = (node: PatternNode): number[] =>
    nodesOf(node).flatMap((inner) => (inner.kind === 'group' && used.has(inner.number) ? inner.number : []));

  checkBackreferences(root, []);
  for (const node of nodes) {
    if (isLoop(node)) checkLoop(node, usedGroupsIn(node));
    // JavaScript matches a lookbehind from right to left, so a loop's last round is Python's first.
    if (node.kind === 'lookaround' && node.behind && nodesOf(node).filter(isLoop).flatMap(usedGroupsIn).length > 0) {
      throw unsupported('using a group that repeats inside a lookbehind', 'put the repeat inside the group');
    }
  }
}

const isLoop = (node: PatternNode): node is Repeat => node.kind === 'repeat' && node.max > 1;

function checkLoop({ min, max, body }: Repeat, usedGroups: number[]): void {
  // Python ends a loop with an empty round; JavaScript rejects that round and looks for a longer one.
  if (min < max && mayBeEmpty(body) && (usedGroups.length > 0 || mayPreferEmpty(body))) {
    throw unsupported('repeating a group that can match nothing, as in (a*)+,', 'make it match at least one character');
  }
  // Python keeps a capture from an earlier round; JavaScript clears it.
  const certain = certainGroups(body);
  const skippable = usedGroups.find((number) => !certain.includes(number));
  if (skippable) {
    throw unsupported(`using group ${skippable}, which a round of its repeat can skip,`, 'capture the whole repeat');
  }
}

/** A reference to a group that took no part fails in Python, and matches the empty string in JavaScript. */
function checkBackreferences(node: PatternNode, captured: readonly number[]): void {
  if (node.kind === 'backreference' && !captured.includes(node.number)) {
    throw unsupported(`a backreference to the optional group ${node.number}`, 'write the two cases as alternatives');
  }
  const known = [...captured];
  for (const child of childrenOf(node)) {
    checkBackreferences(child, known);
    if (node.kind === 'sequence') known.push(...certainGroups(child));
  }
}

/** The groups that take part in every match of the node. */
function certainGroups(node: PatternNode): number[] {
  if (node.kind === 'alternation') return [];
  if ((node.kind === 'repeat' && node.min === 0) || (node.kind === 'lookaround' && node.negated)) return [];
  return [...(node.kind === 'group' ? [node.number] : []), ...childrenOf(node).flatMap(certainGroups)];
}

/** Whether the node may try an empty match before a longer one, as `a*?` and `|a` do. */
export function mayPreferEmpty(node: PatternNode): boolean {
  const [min, max] = widthOf(node);
  if (min > 0 || max === 0) return false;
  if (node.kind === 'repeat' && node.lazy) return true;
  if (node.kind === 'alternation' && node.parts.slice(0, -1).some(mayBeEmpty)) return true;
  return childrenOf(node).some(mayPreferEmpty);
}

const unsupported = (construct: string, remedy: string): ConfigError =>
  new ConfigError(`${construct} is not supported; ${remedy}`);
