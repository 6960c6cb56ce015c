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

/** XXH64 with seed 0. */
export async function hashFunction(): Promise<(text: string) => bigint> {
  hashing ??= xxhash();
  return (await hashing).h64;
}

/** Returns a function that computes the document id of a final identifier. */
export async function idFunction(scope: Scope): Promise<(identifier: string) => bigint> {
  const { site, level, year, month, day = 1 } = scope;
  const h64 = await hashFunction();
  const [prefix, suffix] = [`${site}-${level}-`, `-${year}-${month}-${day}`];
  return (identifier) => h64(prefix + identifier + suffix);
}
