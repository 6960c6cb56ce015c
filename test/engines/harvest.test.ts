import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { records } from '../items/support.ts';
import { csvOf, textOf, viewsOf } from '../reports/page/examples.ts';
import { record } from '../support/oai-provider.ts';
import { event, sourceRow, Workspace } from '../support/workspace.ts';
import { expectOk, launch } from './servers/launch.ts';
import { freePort, LOOPBACK, loopbackUrl } from './servers/ports.ts';
import { pythonEnvironment } from './servers/python.ts';

test('a harvest from a real provider reaches the report and the IR', async () => {
  const [bin, port] = [await pythonEnvironment('oai-repo', ['oai-repo==0.5.2']), await freePort()];
  const workspace = new Workspace({
    config: { COUNTER: { METRICS: true, PLATFORM_ID: 'net' } },
    sources: [sourceRow({ url: loopbackUrl(port) })],
  });
  const publish = (...more) =>
    workspace.write(
      'records.json',
      JSON.stringify({ sets: { col_1: 'Hidrología' }, records: [...records(25), ...more] }),
    );
  publish();
  const script = join(import.meta.dirname, 'servers/oai-repo.py');
  const command = [join(bin, 'python'), script, LOOPBACK, String(port), workspace.path('records.json')];
  onTestFinished(
    await launch({ name: 'oai-repo', command, probe: () => expectOk(`${loopbackUrl(port)}/oai?verb=Identify`) }),
  );
  const harvest = async () => JSON.parse((await workspace.command('harvest', '-s', 'all', '--json')).stdout)[0];

  expect(await harvest()).toMatchObject({
    status: 'harvested',
    url: `${loopbackUrl(port)}/oai`,
    items: 25,
    alerts: [],
  });
  const dc = {
    ...{ title: 'Ríos & lagos', creator: ['Pérez, Ana', 'Souza, João'], publisher: 'EDULP', date: '2019-03-02' },
    ...{ type: 'http://purl.org/coar/resource_type/c_6501', identifier: 'https://doi.org/10.1234/rios' },
  };
  publish(record(26, { dc, sets: ['col_1'] }));
  expect(await harvest()).toMatchObject({ items: 26, added: 1, requests: 3, alerts: [] });

  const month = { site: 7, year: 2025, month: 1 };
  const { visits, events } = viewsOf([26, 26, 3].map((at) => record(at).id));
  // IR_A1 has only downloads.
  const download = event(1, record(26).id, { action_type: 3 });
  await workspace.export(month, { visits, events: [...events, download] }).count(month);
  await workspace.command('report', 'out');
  expect(textOf(workspace.path('out/report.html'))).toMatch(
    /100.0% of the usage .* Ríos & lagos .* Title 3 .* Hidrología 1 2/,
  );
  expect(csvOf(workspace.path('out'), 'authors')).toMatchObject(dc.creator.map((author) => ({ author, views: '2' })));

  await workspace.command(...'counter IR_A1 -s 7 --period 2025-01 --results out --out ir.json'.split(' '));
  expect(JSON.parse(readFileSync(workspace.path('ir.json'), 'utf8')).Report_Items[0].Items).toMatchObject([
    {
      ...{ Item: dc.title, Publisher: 'EDULP', Publication_Date: '2019-03-02', Item_ID: { DOI: '10.1234/rios' } },
      Authors: dc.creator.map((Name) => ({ Name })),
    },
  ]);
});
