import { expect, test } from 'vitest';
import { FAULT_PERIOD, FAULTY_LAKES, faultWorkspace } from '../../support/faults.ts';
import { event, parquetOf, partitionPath, visit, Workspace } from '../../support/workspace.ts';
import { storedDocuments } from '../support/search.ts';
import { deploy } from './stage/deploy.ts';

/** Runs in the cloud, and checks that the index has the documents of a local run. */
async function rehearse(workspace) {
  const { documents } = await workspace.count(FAULT_PERIOD);
  const cloud = await deploy(workspace);
  const execution = await cloud.succeed('run', FAULT_PERIOD);
  expect(await storedDocuments(`${cloud.prefix}-7`)).toEqual(documents);
  return { ...execution, documents };
}

test.each(FAULTY_LAKES)('$name has the right result', async ({ name, record, isConformed }) => {
  const { output, tasks } = await rehearse(faultWorkspace(name));
  expect(output).toMatchObject(record);
  expect(tasks.includes('ConformBatch')).toBe(isConformed);
});

test('invalid UTF-8 in an identifier or an asset, two spellings of a site and a stray file have the local result', async () => {
  const latin1 = (identifier, url) =>
    event(1, Buffer.from(identifier, 'latin1'), { action_url: Buffer.from(url, 'latin1'), custom_var_v6: null });
  const events = [
    latin1('educación', 'a'),
    latin1('educaciòn', 'a'),
    latin1('cut \xe2\x82', 'a'),
    latin1('asset', 'ó.pdf.jpg'),
  ];
  const workspace = new Workspace()
    .export({ ...FAULT_PERIOD, site: '07' }, { visits: [visit(1)] })
    .write(
      `lake/events/${partitionPath(FAULT_PERIOD)}/0.parquet`,
      parquetOf('events', events, { custom_var_v1: 'BYTE_ARRAY', action_url: 'BYTE_ARRAY' }),
    )
    .write('lake/events/idsite=7/year=nan/lost.parquet', 'x');

  const { output, documents } = await rehearse(workspace);

  expect(documents.map(({ identifier, views }) => [identifier, views]).sort()).toEqual([
    ['cut \ufffd', 1],
    ['educaci\ufffdn', 1],
  ]);
  expect(output.alerts).toMatchObject([{ check: 'stray-files' }]);
});
