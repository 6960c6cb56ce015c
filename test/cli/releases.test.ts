// What the releases d66b288 and 8d1ef95 promised. The fixture has their flags and the commands in their manuals, with
// what the parser of 8d1ef95 read from each, and the exit code and JSON keys of those that need no server.

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { periodLabel, spanLabel } from '../../functions/config/period.ts';
import { packagePath } from '../../functions/support/release.ts';
import { flagsOf, keysOf, loadVerbs, manualWorkspace } from './support.ts';

const { flags, meanings, results } = JSON.parse(
  readFileSync(packagePath('test/fixtures/released-commands.json'), 'utf8'),
);
const verbs = await loadVerbs();

test.each(Object.entries(flags))('%s still has every released flag', (verb, released) => {
  const today = verbs[verb].options.flatMap(({ short, long }) => [short, long]);
  expect(released.split(' ').filter((flag) => !today.includes(flag))).toEqual([]);
});

test.each(Object.entries(meanings))('"%s" means the same', async (line, meaning) => {
  const { period, ...others } = await flagsOf(line);
  const label = period && (period.year ? periodLabel(period) : spanLabel(period));
  // The backfill of 8d1ef95 read a site as text, and its state machine takes both forms.
  const sites = line.startsWith('backfill') && Array.isArray(others.site) && { site: others.site.map(String) };
  expect({ ...others, ...sites, period: label }).toMatchObject({ period: undefined, ...meaning });
});

test('the commands that need no server end with the same code, and print every released key', async () => {
  const workspace = manualWorkspace();
  for (const [line, { exitCode, keys }] of Object.entries(results)) {
    const { code, stdout } = await workspace.command(...line.split(' '), '--json');
    const today = keysOf(JSON.parse(stdout));
    const lost = keys.split(' ').filter((key) => !today.includes(key));
    expect({ line, code, lost }).toEqual({ line, code: exitCode, lost: [] });
  }
});
