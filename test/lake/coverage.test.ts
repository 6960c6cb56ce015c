import { expect, test } from 'vitest';
import { coverageOf, describeDays, describeLacking, listedCoverage } from '../../functions/lake/coverage.ts';

const file = (key, size = 100) => ({ key: `idsite=7/year=2025/month=1/${key}`, version: 'v', size });
const opened = (files, days) => ({
  visits: [],
  events: files.map((each) => ({ rows: 5, days, hasExactDays: true, ...each })),
});
/** What a month of release 1.0 gets: nobody has opened its files. */
const adopted = (files) => listedCoverage({ visits: [], events: files }, { year: 2025, month: 1 }, { withFiles: true });

test('a listed month notices a lost chunk, but not a deleted copy of one', () => {
  const [first, second, copy] = [file('0.parquet'), file('1.parquet', 60), file('copy.parquet', 60)];
  const lacking = (now) => describeLacking([adopted([first, second, copy])], coverageOf(opened(now, [1, 2])));

  expect([lacking([first, second]), lacking([first])]).toEqual([undefined, 'a part of the events']);
});

test('a listed day whose file turns out to be empty is not missing', () => {
  const files = [{ ...file('day=2/0.parquet'), rows: 0 }];

  expect(describeLacking([adopted(files)], coverageOf(opened(files, [])))).toBeUndefined();
});

test.each([
  [[3], 'day 3'],
  [[1, 2, 3, 5, 7, 8], 'days 1-3, 5, 7-8'],
])('the days %j read as %s', (days, text) => {
  expect(describeDays(days)).toBe(text);
});
