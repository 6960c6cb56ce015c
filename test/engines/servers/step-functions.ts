import { cp, readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { installOnce } from './cache.ts';
import { runCommand } from './command.ts';

const MANIFEST = join(import.meta.dirname, 'step-functions');

/**
 * The Step Functions interpreter, installed on first use like the other engines. It declares that it needs Node 22.
 * As a dependency of the project, it would make every `npm install` on Node 20 warn about a package that only tests use.
 */
export async function stepFunctionsInterpreter(): Promise<unknown> {
  const lock = await readFile(join(MANIFEST, 'package-lock.json'), 'utf8');
  const installed = await installOnce('step-functions', lock, async (folder) => {
    await cp(MANIFEST, folder, { recursive: true });
    await runCommand('npm', ['ci', '--ignore-scripts', '--no-audit', '--prefix', folder]);
  });
  return createRequire(join(installed, 'package.json'))('aws-local-stepfunctions');
}
