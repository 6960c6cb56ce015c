import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../functions/package-root.ts';

const imports = ['functions', 'infra', 'scripts'].flatMap((top) =>
  readdirSync(packagePath(top), { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => join(top, file))
    .flatMap((from) =>
      [...readFileSync(packagePath(from), 'utf8').matchAll(/(?:from |import\()'([^']+)'/g)].map(([, name]) => ({
        from,
        to: name.startsWith('.') ? join(dirname(from), name) : name,
      })),
    ),
);

test.each([
  ['functions/ uses neither infra/ nor scripts/', /^functions/, /^(infra|scripts)/],
  ['nothing uses the handlers', /^(?!functions\/handlers)/, /^functions\/handlers/],
  ['only a benchmark borrows from the tests', /^(?!scripts\/bench)/, /^test/],
  [
    'the rules import no SDK',
    /^functions\/(patterns|sql\/(quoting|statement)|counting\/(robot|query|filters|dialects|athena)|identifiers)/,
    /^@(aws-sdk|duckdb|opensearch)/,
  ],
])('%s', (_rule, importer, forbidden) => {
  expect(imports.filter(({ from }) => importer.test(from)).length).toBeGreaterThan(0);
  expect(imports.filter(({ from, to }) => importer.test(from) && forbidden.test(to))).toEqual([]);
});
