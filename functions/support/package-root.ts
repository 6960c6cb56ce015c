import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** A file that ships with the package, with the same path from the source and from `dist/`. */
export const packagePath = (...names: string[]): string =>
  join(dirname(createRequire(import.meta.url).resolve('usage-stats/package.json')), ...names);
