import xxhash, { type XXHashAPI } from 'xxhash-wasm';
import type { Level } from '../config/level.ts';
import type { Period } from '../config/period.ts';

/** The documents that one run owns. */
export interface Scope extends Period {
  readonly site: number;
  readonly level: Level;
}

/** The sum of each metric, by its name. */
export type Totals = Readonly<Record<string, number>>;

let hashing: Promise<XXHashAPI> | undefined;

export function loadXxhash(): Promise<XXHashAPI> {
  hashing ??= xxhash();
  return hashing;
}

/** Returns a function that computes the document id of a final identifier. */
export async function idFunction(scope: Scope): Promise<(identifier: string) => bigint> {
  const { site, level, year, month, day = 1 } = scope;
  const { h64 } = await loadXxhash();
  const [prefix, suffix] = [`${site}-${level}-`, `-${year}-${month}-${day}`];
  return (identifier) => h64(prefix + identifier + suffix);
}
