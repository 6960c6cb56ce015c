// Part of `npm run build`: one self-contained file for each Lambda, so that synthesis needs no Docker and no network.

import { readdirSync, rmSync } from 'node:fs';
import { basename } from 'node:path';
import { build, type Plugin } from 'esbuild';
import { packagePath } from '../functions/package-root.ts';

const handlers = packagePath('functions/handlers');
const outdir = packagePath('dist/lambdas');

/** The MySQL driver brings 300 kB of tables for East Asian code pages, though we always speak UTF-8 to the server. */
const withoutCodePages: Plugin = {
  name: 'without-code-pages',
  setup: (bundler) => bundler.onLoad({ filter: /iconv-lite.encodings.dbcs-data\.js$/ }, () => ({ contents: '' })),
};

rmSync(outdir, { recursive: true, force: true });
await build({
  entryPoints: readdirSync(handlers)
    .filter((file) => file.endsWith('.ts'))
    .map((file) => ({ in: `${handlers}/${file}`, out: `${basename(file, '.ts')}/index` })),
  outdir,
  outExtension: { '.js': '.mjs' },
  bundle: true,
  platform: 'node',
  format: 'esm',
  target: 'node20',
  mainFields: ['module', 'main'],
  minify: true,
  // The OpenSearch client and the AWS SDK tell errors apart by their classes' names.
  keepNames: true,
  // None of these is reached in a Lambda: SQLite becomes a JSON asset at synthesis, and the rest are optional.
  external: ['node-sqlite3-wasm', 'pg-native', 'aws-sdk'],
  banner: { js: "import{createRequire}from'node:module';const require=createRequire(import.meta.url);" },
  plugins: [withoutCodePages],
  logLevel: 'warning',
});
