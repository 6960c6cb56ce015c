// Finds typos. Similarity alone is not evidence, because neighbouring items have the most similar names. So names are
// grouped by shape: the name without its numbers. A rare shape is a typo only if it differs from a common shape by one
// typing error, such as `artcle/#` beside thousands of `article/#`.

/** How many times as common the right shape must be. */
const MIN_RATIO = 20;
const MIN_WORD_LENGTH = 6;
/** These two limit the number of typing errors that are tried, for any input. */
const MAX_COMMON_SHAPES = 2000;
const MAX_SHAPE_LENGTH = 80;

const NUMBER = /\d+/g;
/** A key is its place, a line break and its name; spellings have no other line break. */
const nameStart = (key: string): number => key.indexOf('\n') + 1;

/** Maps each key that looks mistyped to the key that was meant. */
export function findTypos(keys: ReadonlyMap<string, unknown>): Map<string, string> {
  const byShape = new Map<string, string[]>();
  for (const key of keys.keys()) {
    const shape = key.slice(0, nameStart(key)) + key.slice(nameStart(key)).replace(NUMBER, '0');
    const block = byShape.get(shape);
    if (block) block.push(key);
    else byShape.set(shape, [key]);
  }
  const common = [...byShape]
    .filter(([shape, block]) => block.length >= MIN_RATIO && shape.length - nameStart(shape) <= MAX_SHAPE_LENGTH)
    .sort(([shapeA, a], [shapeB, b]) => b.length - a.length || (shapeA < shapeB ? -1 : 1))
    .slice(0, MAX_COMMON_SHAPES);

  const meant = new Map<string, string>();
  for (const [shape, block] of common) {
    for (const typo of typosOf(shape)) {
      const rare = byShape.get(typo) ?? [];
      if (rare.length * MIN_RATIO > block.length) continue;
      const pairs = rare.map((key) => [key, withNumbersOf(key, shape)] as const);
      // If a name has no twin in the common shape, the rare shape is a separate collection.
      if (pairs.every(([key, twin]) => keys.has(twin) && !meant.has(key) && !meant.has(twin))) {
        for (const [key, twin] of pairs) meant.set(key, twin);
      }
    }
  }
  return meant;
}

/** One inner letter of a long word left out, doubled or swapped with the next. `revistaa` and `revistab` stay apart. */
function typosOf(shape: string): Set<string> {
  const typos = new Set<string>();
  const start = nameStart(shape);
  for (const { 0: word, index } of shape.slice(start).matchAll(/\p{L}+/gu)) {
    if (word.length < MIN_WORD_LENGTH || isNumeral(word)) continue;
    for (let at = start + index + 1; at < start + index + word.length - 2; at++) {
      const [letter, next] = [shape.charAt(at), shape.charAt(at + 1)];
      const mistyped = [next, letter + letter + next, next + letter];
      for (const typed of mistyped) typos.add(shape.slice(0, at) + typed + shape.slice(at + 2));
    }
  }
  return typos;
}

/** Roman or hexadecimal. */
const isNumeral = (word: string): boolean => /^(?:[ivxlcdm]+|[a-f]+)$/i.test(word);

function withNumbersOf(key: string, shape: string): string {
  const numbers = key.slice(nameStart(key)).match(NUMBER) ?? [];
  return shape.slice(0, nameStart(shape)) + shape.slice(nameStart(shape)).replace(NUMBER, () => numbers.shift() ?? '');
}
