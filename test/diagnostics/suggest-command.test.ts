import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { realDay } from '../support/cases.ts';
import { periodFlags } from '../support/command.ts';
import { event, sourceRow, visit, Workspace } from '../support/workspace.ts';

const JANUARY = { site: 7, year: 2025, month: 1 };
const SUGGEST = ['identifiers', 'suggest', '-s', 7, '-y', 2025, '-m', 1, '--out', 'review'];
const MAP_FILE = 'review/identifiers-7-2025-01.map.txt';
const NAMES = [
  'oai:r.example:7',
  'oai:https://r.example:7',
  'oai:https://www.r.example:7',
  'oai:r.example:8',
  'oai:r.example:8 ',
];

const withTraffic = (source = {}) =>
  new Workspace({ sources: [sourceRow(source)] }).export(JANUARY, {
    visits: NAMES.map((_, at) => visit(at)),
    events: NAMES.map((name, at) => event(at, name)),
  });

test('a site that switches to the file keeps its merges and gains the new ones; the file is not overwritten', async () => {
  const workspace = withTraffic();
  const { code, stdout } = await workspace.command(...SUGGEST);
  expect(code).toBe(0);
  expect(stdout).toMatch(/Not written: 1\..*identifier_map_type 1.*only the identifiers of this period/s);
  expect(readFileSync(workspace.path('review/identifiers-7-2025-01.evidence.csv'), 'utf8')).toContain('outer space');

  workspace.setSources([sourceRow({ identifier_map_type: 2, identifier_map_filename: MAP_FILE })]);
  const { documents } = await workspace.count(JANUARY);
  expect(Object.fromEntries(documents.map(({ identifier, views }) => [identifier, views]))).toEqual({
    'oai:r.example:7': 3,
    'oai:r.example:8': 1,
    'oai:r.example:8 ': 1,
  });

  const again = await workspace.write(MAP_FILE, 'reviewed,line\n').command(...SUGGEST);
  expect(again).toMatchObject({ code: 1, errors: [expect.stringMatching(/exists.*another --out/)] });
  expect(readFileSync(workspace.path(MAP_FILE), 'utf8')).toBe('reviewed,line\n');
});

test('the lines of the site’s own map file are carried over', async () => {
  const workspace = withTraffic({ identifier_map_type: 2, identifier_map_filename: 'map.csv' });
  const { stdout } = await workspace.write('map.csv', 'unseen,item\n').command(...SUGGEST, '--json');
  expect(JSON.parse(stdout)).toMatchObject({ proposed: 2, items: 1, kept: 1, totals: { views: 2 } });
  expect(readFileSync(workspace.path(MAP_FILE), 'utf8')).toBe(
    'oai:https://r.example:7,oai:r.example:7\noai:https://www.r.example:7,oai:r.example:7\nunseen,item\n',
  );
});

test('a dry run writes nothing, and warns of what a pattern does that a file cannot', async () => {
  const workspace = withTraffic({ identifier_map_type: 1, identifier_map_regex: ' +$', identifier_map_replace: '' });
  expect((await workspace.command(...SUGGEST, '--dry_run')).stdout).toContain('Would be lost: 1.');
  expect(existsSync(workspace.path('review'))).toBe(false);
});

test('a period without identifiers ends with 2', async () => {
  expect((await new Workspace().command(...SUGGEST)).code).toBe(2);
});

test.skipIf(!realDay)('no merge is proposed on the real day', async () => {
  const workspace = Workspace.ofCase(realDay);
  const { stdout } = await workspace.command('identifiers', 'suggest', ...periodFlags(realDay.request), '--json');
  const result = JSON.parse(stdout);
  expect(result).toMatchObject({ identifiers: realDay.documents().length, proposed: 0, notWritten: 0 });
  expect(result.mapFile).toBeUndefined();
});

test('with --until, one file covers several months and their usage is added up', async () => {
  const events = [event(1, 'oai:https://www.r.example:7'), event(1, 'oai:http://r.example:9')];
  const workspace = withTraffic().export({ ...JANUARY, month: 3 }, { visits: [visit(1)], events });
  const { stdout } = await workspace.command(...SUGGEST, '--until', '2025-03', '--json');
  const { mapFile, ...result } = JSON.parse(stdout);
  expect(result).toMatchObject({ period: '2025-01-to-2025-03', proposed: 1, totals: { views: 2 } });
  expect(readFileSync(mapFile, 'utf8')).toContain('oai:http://r.example:9,oai:r.example:9\n');
  expect((await workspace.command(...SUGGEST, '--until', '2024-12')).errors).toEqual([
    expect.stringContaining('is before'),
  ]);
});
