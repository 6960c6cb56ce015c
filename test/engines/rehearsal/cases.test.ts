import { expect, test } from 'vitest';
import { findRecord } from '../../../functions/run/record.ts';
import { allCases, caseNamed } from '../../support/cases.ts';
import { Workspace } from '../../support/workspace.ts';
import { storedDocuments } from '../support/search.ts';
import { deploy } from './stage/deploy.ts';

test.each(allCases)("$name gives the pandas job's documents in the index", async (expected) => {
  const cloud = await deploy(Workspace.ofCase(expected));
  const lake = await cloud.bucketStore.list('');

  const execution = await cloud.succeed('run', expected.request, 'the-run');

  expect(execution.output).toMatchObject({ counts: expected.counts, totals: expected.totals });
  expect(await findRecord(cloud.work, expected.request)).toEqual(execution.output);
  expect(await cloud.bucketStore.list('')).toEqual(lake);
  if (expected.exitCode === 2) {
    expect(execution.output.status).toBe('no-documents');
    expect(cloud.searchRequests).toEqual([]);
  } else {
    expect(await storedDocuments(`${cloud.prefix}-${expected.request.site}`)).toEqual(expected.documents());
    expect(cloud.metric('Documents')).toEqual([expected.counts.documents]);
  }
  const isDrifted = ['drifted-types', 'text-timestamps'].includes(expected.name);
  expect(execution.tasks.includes('ConformBatch')).toBe(isDrifted);
});

test.each(['drifted-types', 'text-timestamps'])(
  'without conforming, the rehearsal refuses %s as Athena would',
  async (name) => {
    const { request } = caseNamed(name);
    const cloud = await deploy(Workspace.ofCase(caseNamed(name)));
    cloud.around = async (state, perform) =>
      state.name === 'Prepare' ? { ...(await perform()), copies: {}, conformBatches: [] } : perform();

    const execution = await cloud.execute('run', request);

    expect(execution).toMatchObject({
      status: 'FAILED',
      error: 'QueryError',
      cause: expect.stringContaining('HIVE_BAD_DATA'),
    });
    expect(cloud.athena.queries.size).toBe(1);
  },
);
