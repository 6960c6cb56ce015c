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

/** Gives the function from a final identifier to its document's id. */
export async function idFunction({
  site,
  level,
  year,
  month,
  day = 1,
}: Scope): Promise<(identifier: string) => bigint> {
  hashing ??= xxhash();
  const { h64 } = await hashing;
  const [prefix, suffix] = [`${site}-${level}-`, `-${year}-${month}-${day}`];
  return (identifier) => h64(prefix + identifier + suffix);
}
