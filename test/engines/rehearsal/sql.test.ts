// What the cases do not reach: the corners of the rules, in Athena's dialect on Trino.

import fc from 'fast-check';
import { expect, inject, test } from 'vitest';
import { athenaDialect } from '../../../functions/counting/dialects.ts';
import { sqlString } from '../../../functions/support/sql/quoting.ts';
import { modelRun } from '../../support/model.ts';
import { assetPatternCases } from '../../support/pattern-cases.ts';
import { PERIOD, scenarios, workspaceOf } from '../../support/random-lakes.ts';
import { trinoQuery } from '../servers/trino.ts';
import { storedDocuments } from '../support/search.ts';
import { deploy } from './stage/deploy.ts';

test('asset patterns match as in Python', async () => {
  const checks = assetPatternCases.map(({ pattern, text }) =>
    athenaDialect.matchesAtStart(sqlString(text), pattern, 9),
  );
  const { rows } = await trinoQuery(inject('trinoUrl'), `SELECT ${checks.join(', ')}`);
  expect(assetPatternCases.map((expected, at) => ({ ...expected, matches: rows[0][at] }))).toEqual(assetPatternCases);
});

const variants = [
  { type: 'R', recoverFromUrl: true, countRepeatedVisits: false, counter: true },
  { type: 'R', recoverFromUrl: true, countRepeatedVisits: true, counter: true },
  { type: 'L', recoverFromUrl: false, countRepeatedVisits: false, counter: false },
];

test.each(variants)('a random lake gives what the model of the contract does: %o', async (variant) => {
  const drawn = fc.sample(scenarios, { seed: 11, numRuns: 50 }).map((scenario) => ({ ...scenario, ...variant }));
  const [richest] = drawn.toSorted(
    (a, b) => modelRun(b).counts.eventsAfterAssets - modelRun(a).counts.eventsAfterAssets,
  );
  const { counts, documents } = modelRun(richest);
  const cloud = await deploy(workspaceOf(richest));

  const { output } = await cloud.succeed('run', PERIOD);

  expect(output.counts).toMatchObject(counts);
  expect(await storedDocuments(`${cloud.prefix}-${PERIOD.site}`)).toEqual(documents);
});
