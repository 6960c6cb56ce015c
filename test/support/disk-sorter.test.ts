import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compareText, DiskSorter } from '../../functions/support/disk-sorter.ts';

const byKey = ([a], [b]) => compareText(a, b);

function sortOnDisk(rows, rowsInMemory) {
  const sorter = new DiskSorter(byKey, rowsInMemory);
  for (const row of rows) sorter.add(row);
  const sorted = [...sorter.sorted()];
  sorter.close();
  return sorted;
}

test('returns what a stable sort in memory returns', () => {
  const keys = fc.array(fc.oneof(fc.constantFrom('', 'a', '\n', '\ud800'), fc.string({ unit: 'binary' })), {
    size: 'medium',
  });
  const property = fc.property(keys, fc.integer({ min: 1, max: 20 }), (keys, rowsInMemory) => {
    const rows = keys.map((key, at) => [key, at]);
    expect(sortOnDisk(rows, rowsInMemory)).toEqual(rows.toSorted(byKey));
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test('reads back batches that fill several blocks on disk', () => {
  const rows = Array.from({ length: 20_000 }, (_, at) => [`item ${(at * 7919) % 5003}`, at]);
  expect(sortOnDisk(rows, 6000)).toEqual(rows.toSorted(byKey));
});
