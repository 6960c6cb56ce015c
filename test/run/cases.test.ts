import { describe, expect, test } from 'vitest';
import { allCases } from '../support/cases.ts';
import { Workspace } from '../support/workspace.ts';

describe.each(allCases)('$name', (expected) => {
  test("gives the pandas job's documents, counts and totals", async () => {
    const run = await Workspace.ofCase(expected).count(expected.request);
    expect(run.documents).toEqual(expected.documents());
    expect(run).toMatchObject({ counts: expected.counts, totals: expected.totals });
  });
});
