import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { Importer, imported } from './support.ts';

const RECIPE = { columns: { site_id: 'int', name: 'text', price: 'double' } };
const CLEAN = 'site_id,name,price\n1,"Año ""x"", y",1.5\n2,,20\n';

test.each([
  ['nothing odd', CLEAN],
  ['a byte-order mark', `\ufeff${CLEAN}`],
  ['gzipped UTF-16', gzipSync(Buffer.from(`\ufeff${CLEAN}`, 'utf16le'))],
  ['Windows-1252 and mixed line ends', Buffer.from(CLEAN.replace('\n', '\r\n'), 'latin1')],
  ['semicolons and decimal commas', 'site_id;name;price\n1;"Año ""x"", y";1,5\n2;;20'],
  ['tabs', 'site_id\tname\tprice\n1\tAño "x", y\t1.5\n2\t\t20'],
  ['other headers in another order', 'PRICE,ip,Site ID,Name\n1.5,a,1,"Año ""x"", y"\n20,b,2,\n'],
  ['a title and empty rows', `"Price, by site\nsep=,\n\n${CLEAN.replace('\n2', '\n\n,,\n  \n2')},,,,\n`],
  ['every field quoted', '"site_id","name","price"\n"1","Año ""x"", y","1.5"\n"2","","20"\n'],
  ['spaces after the commas', 'site_id, name, price\n1, "Año ""x"", y", 1.5\n2, , 20\n'],
])('a file with %s gives the clean result', async (_, content) => {
  const importer = new Importer(RECIPE);
  expect((await importer.import(content)).rows).toEqual({ read: 2, kept: 2, dropped: 0, written: 2 });
  expect(await importer.rows()).toEqual([
    [1, 'Año "x", y', 1.5],
    [2, null, 20],
  ]);
});

const names = async (content, options = {}) =>
  (await imported({ columns: { id: 'int', name: 'text' } }, content, options)).map(([, name]) => name);

test.each([
  ['quotes', 'id,name\n1,\n2,""\n3, a ', {}, [null, '', ' a ']],
  ['\\N', 'id\tname\n1\t\\N\n2\t', {}, [null, '']],
  ['NULL', 'id,name\n1,NULL\n2,\n3,"NULL"', {}, [null, '', 'NULL']],
  ['--null', 'id,name\n1,\n2,NULL', { null: '' }, [null, 'NULL']],
])('%s sets null apart from empty text', async (_, content, options, expected) => {
  expect(await names(content, options)).toEqual(expected);
});

test("MySQL's escapes are undone, and its quotes are text", async () => {
  const dump = 'id\tname\n1\t\\N\n2\ta\\tb\\\tc\\\\\n3\ta\\nb\\\nc\n4\t"Title" x\n5\t\\\\N\n';
  expect(await names(dump)).toEqual([null, 'a\tb\tc\\', 'a\nb\nc', '"Title" x', '\\N']);
});

test('a backslash is an escape only where that is clear', async () => {
  expect(await names('id\tname\n1\tC:\\temp\\docs\n2\tNULL')).toEqual(['C:\\temp\\docs', null]);
  await expect(names('id\tname\n1\tC:\\temp')).rejects.toThrow('--dialect mysql or --dialect csv');
  expect(await names('id\tname\n1\tC:\\temp', { dialect: 'csv' })).toEqual(['C:\\temp']);
  expect(await names('id,name\n1,"a\\"b\\,c"', { dialect: 'mysql' })).toEqual(['a"b,c']);
});

test('a quoted value keeps its line breaks', async () => {
  expect(await names('id,name\r\n1,"a\r\n\r\n2,b"\r\n')).toEqual(['a\n\n2,b']);
});

test.each([
  ['site_id,name\n1,a', 'in.csv, line 1: the header has no column price'],
  ['1,a,1.5', 'has no header in its first 100 lines'],
  ['site_id,name,price,Name\n1,a,1,b', 'names name twice'],
  ['site_id,name,price\n', 'There is no row to import'],
  [`${CLEAN}3,"open,1\n4,b,2\n5,"c",3\n`, 'line 4: a quoted value runs on'],
  ['site_id,name,price\n1,a,$5\n2,b,$6', 'no value of the column price can be read as double; one is "$5"'],
])('%j is refused, and nothing is published', async (content, message) => {
  const importer = new Importer(RECIPE);
  await expect(importer.import(content)).rejects.toThrow(message);
  expect(await importer.lake.list('')).toEqual([]);
});
