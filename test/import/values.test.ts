import { expect, test } from 'vitest';
import { Importer } from './support.ts';

/** What a column of the type makes of each text; null where it is unreadable. */
async function read(type, texts, options = {}, delimiter = ';') {
  const importer = new Importer({ columns: { n: 'int', value: { type, lenient: true } } });
  await importer.import(
    ['n', ...texts].map((text, at) => (at ? `${at};"${text}"` : 'n;value').replace(';', delimiter)).join('\n'),
    options,
  );
  return (await importer.rows()).map(([, value]) => value);
}

const expectReadings = async (type, pairs, options = {}) =>
  expect(
    (
      await read(
        type,
        pairs.map(([text]) => text),
        options,
      )
    ).map((value, at) => [pairs[at][0], value]),
  ).toEqual(pairs);

test('whole numbers are never rounded', () =>
  expectReadings('bigint', [
    ['9007199254740993', '9007199254740993'],
    [' 007 ', '7'],
    ['12.0', '12'],
    ['1,234,567', '1234567'],
    ['1\u00a0234', '1234'],
    ['-5', '-5'],
    ['1.5', null],
    ['4.8E+01', '48'],
    ['-1.234567890123456789e18', '-1234567890123456789'],
    ['1e+05', '100000'],
    ['4.85E+01', null],
    ['1.23E+05', null],
    ['1.2E+11', null],
    ['1.23457E+11', null],
    ['0x10', null],
    ['99999999999999999999', null],
  ]));

test('numbers with a decimal comma', () =>
  expectReadings('double', [
    ['0,5', 0.5],
    ['1.234', 1234],
    ['1,234', 1.234],
    ['1.234,5', 1234.5],
    ['1,5E3', 1500],
    ['(2,5)', -2.5],
    ['2,5-', -2.5],
    ['inf', null],
    ['1e999', null],
    ['5 kg', null],
  ]));

test('times, in UTC', async () => {
  const texts = [
    '2025-01-15 22:30:00',
    '2025-01-15T22:30:00Z',
    '2025-01-15T22:30:00.000000000',
    '2025-01-15 19:30:00-03:00',
    '2025-01-16T04:00+0530',
    '2025-01-15 19:30:00-03',
    '2025/1/15 22:30',
    '1736980200',
    '1736980200.0',
    '1736980200000',
    '20250115223000',
    '15/01/2025 22:30',
    '15.01.25 22:30:00',
    '15/1/2025, 10:30:00 p. m.',
    '15-Jan-2025 22:30',
    'Wed, 15 January 2025 22:30:00 GMT',
    'Jan 15, 2025 10:30 PM',
  ];
  await expectReadings('timestamp', [
    ...texts.map((text) => [text, '2025-01-15 22:30:00']),
    ...['0000-00-00 00:00:00', '2025-02-30', '45672.5', 'epoch', '2025-01-15 22:30:00 CET'].map((text) => [text, null]),
  ]);
});

test('one value with a single reading settles the others, however late it comes', async () => {
  const dates = await read('date', [...Array(10_001).fill('03/04/2025'), '03/13/2025']);
  expect(dates[0]).toBe('2025-03-04');
});

test.each([
  ['date', ['03/04/2025', '05/05/2025'], '"03/04/2025" in the column value', '--date-order dmy or --date-order mdy'],
  ['date', ['13/04/2025', '04/13/2025', '03/04/2025'], '"03/04/2025"', '--date-order'],
  ['double', ['1.234', '7'], '"1.234" in the column value', '--decimal point or --decimal comma'],
])('a %s among %j is not guessed', async (type, texts, value, flag) => {
  await expect(read(type, texts)).rejects.toThrow(new RegExp(`${value}.*${flag}`));
});

test('a flag settles what the file does not', async () => {
  expect(await read('date', ['03/04/2025', '04/13/2025'], { dateOrder: 'dmy' })).toEqual(['2025-04-03', null]);
  expect(await read('double', ['1.234'], { decimal: 'comma' })).toEqual([1234]);
});

test('between commas, a point is a decimal point, and a comma is in warning', async () => {
  expect(await read('double', ['1.234'], {}, ',')).toEqual([1.234]);
  await expect(read('double', ['1,234'], {}, ',')).rejects.toThrow('--decimal');
});
