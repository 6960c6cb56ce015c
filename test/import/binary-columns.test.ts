import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Importer } from './support.ts';

const RECIPE = { columns: { id: 'int', name: 'text' } };
const latin1 = (text) => Buffer.from(text, 'latin1');
const utf8 = (text) => Buffer.from(text).toString('latin1');

const NAMES = ['Educación', '"quoted" title', 'a\tb\\c'];
const awkward = fc.constantFrom(0, 9, 10, 13, 26, 34, 44, 78, 92, 0x81, 0xc3, 0xff);
// More than the 2 MiB that the filter holds at a time.
const BYTES = fc
  .sample(fc.array(fc.oneof(awkward, fc.nat(255)), { minLength: 8, maxLength: 8 }), { seed: 1, numRuns: 3000 })
  .map((codes) => String.fromCharCode(...codes).padStart(400, 'x'));

const batch = (text) => text.replace(/[\\\t\n\0]/g, (c) => `\\${{ '\t': 't', '\n': 'n', '\0': '0' }[c] ?? c}`);
const outfile = (text) => text.replace(/[\\\t\n]/g, '\\$&').replaceAll('\0', '\\0');
const enclosed = (text) => `"${text.replace(/[\\"]/g, '\\$&').replaceAll('\0', '\\0')}"`;
const quoted = (text) => `"${text.replaceAll('"', '""')}"`;

test.each([
  ['mysql --batch', '\t', batch, '\n', (bytes) => bytes],
  ['mysql --batch, gzipped, with CRLF', '\t', batch, '\r\n', gzipSync],
  ['INTO OUTFILE', '\t', outfile, '\n', (bytes) => bytes],
  ['INTO OUTFILE with quotes', ',', enclosed, '\n', (bytes) => bytes],
  ['CSV', ',', quoted, '\n', (bytes) => bytes],
])('bytes in ignored columns do not matter: %s', async (_, delimiter, write, end, pack) => {
  const rows = BYTES.map((bytes, id) => [bytes.slice(-8), String(id), bytes, utf8(NAMES[id % 3]), bytes].map(write));
  const lines = [['idvisitor', 'id', 'config_id', 'name', 'location_ip'], ...rows].map(
    (row) => row.join(delimiter) + end,
  );
  const importer = new Importer(RECIPE);

  const report = await importer.import(pack(latin1(lines.join(''))));

  expect(report.rows).toMatchObject({ read: BYTES.length, dropped: 0 });
  expect(await importer.rows()).toEqual(BYTES.map((_, id) => [id, NAMES[id % 3]]));
});

test.each([
  ['a carriage return in a value is text', 'id\tname\n1\ta\rb\n2\tc\r\n', ['a\rb', 'c\r']],
  ['bytes that look like Windows-1252 do not change the text', `id\tip\tname\n1\t\xe9\xe9\t${utf8('ñ')}\n`, ['ñ']],
  ['text in Windows-1252 is still read', 'id\tip\tname\n1\t\x81\x02\t\xf1\n', ['ñ']],
])('%s', async (_, dump, names) => {
  const importer = new Importer(RECIPE);
  await importer.import(latin1(dump));
  expect((await importer.rows()).map(([, name]) => name)).toEqual(names);
});

test('a broken row among binary ones is rejected with its line', async () => {
  const importer = new Importer(RECIPE);
  await importer.import(latin1('id\tip\tname\n1\t\x02\\\n\x81\ta\n2\t\x81\n3\t\x81\tc\n'));
  expect(await importer.rows('id')).toEqual([[1], [3]]);
  expect(importer.rejects()).toEqual([[4, 'wrong number of fields', '', '']]);
});

test('bytes in a column of the recipe are still refused', async () => {
  await expect(new Importer(RECIPE).import(latin1('id\tip\tname\n1\t\x02\t\x81\n'))).rejects.toThrow(
    'line 2: the file is neither',
  );
});
