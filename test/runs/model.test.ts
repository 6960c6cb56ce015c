import fc from 'fast-check';
import { expect, test } from 'vitest';
import { modelRun } from '../support/model.ts';
import { PERIOD, scenarios, workspaceOf } from '../support/random-lakes.ts';

test('on random lakes and robot rules, a run gives what a plain model of the contract does', async () => {
  let documentsSeen = 0;
  await fc.assert(
    fc.asyncProperty(scenarios, async (scenario) => {
      const expected = modelRun(scenario);
      const run = await workspaceOf(scenario).count(PERIOD);
      expect(run.counts).toMatchObject(expected.counts);
      expect(run.documents).toEqual(expected.documents);
      documentsSeen += run.documents.length;
    }),
    { seed: 20_250_115, numRuns: 100 },
  );
  expect(documentsSeen).toBeGreaterThan(200);
});
