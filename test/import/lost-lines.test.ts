// Files on which DuckDB's CSV reader, left to itself, drops lines without a word.

import { expect, test } from 'vitest';
import { range } from '../../functions/support/lists.ts';
import { Importer } from './support.ts';

const RECIPE = { columns: { n: 'int', day: 'date' }, derive: { copy: 'unnest([1])' } };
const PADDING = 'x'.repeat(300);

// Each position is the first row of the last piece that DuckDB would read in parallel: of the file, or of its numbered copy.
test.each([
  ['a value that cannot be cast', 66_000, 52_794, `0000-00-00,${PADDING}`],
  ['too few fields', 64_202, 51_375, '2025-01-01'],
])('a row with %s at the start of a piece costs no other row', async (_, rows, position, broken) => {
  const lines = range(rows).map((at) => `${at},${at === position ? broken : `2025-01-01,${PADDING}`}`);
  const report = await new Importer(RECIPE).import(['n,day,note', ...lines, ''].join('\n'));
  expect(report.rows).toEqual({ read: rows, kept: rows - 1, dropped: 1, written: rows - 1 });
});

test.each([0, 1, 60_000])(
  'a quote that is never closed, %i rows from the end, is named with its line',
  async (below) => {
    const rows = (count) => '1,2025-01-01,some text\n'.repeat(count);
    const importer = new Importer(RECIPE);
    await expect(importer.import(`n,day,note\n${rows(60_000)}1,2025-01-01,"open\n${rows(below)}`)).rejects.toThrow(
      /line 60002\b.*a quoted value runs on/,
    );
    expect(await importer.lake.list('')).toEqual([]);
  },
);

test.each(['', 'x'])(
  'a long broken row is dropped or named, wherever a report of it would be cut (%j)',
  async (shift) => {
    const outcome = await new Importer(RECIPE)
      .import(`n,day\n1,2025-01-01\n2,2025-01-01,${shift}${'é'.repeat(6000)}\n`)
      .then(
        ({ rows }) => `${rows.dropped} dropped`,
        ({ message }) => message,
      );
    expect(outcome).toMatch(/^1 dropped$|from line 3 on: a very long row/);
  },
);
