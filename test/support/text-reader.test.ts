import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { readIni } from '../../functions/config/settings.ts';
import { decodeText, MAX_LINE_BYTES, TextReader } from '../../functions/support/text/reader.ts';
import { Workspace } from './workspace.ts';

const TEXT = 'plain\n“año” 5 €\n\nlast';
const utf16 = (text) => Buffer.from(text, 'utf16le');
const latin1 = (text) => Buffer.from(text, 'latin1');

async function streamed(bytes, size) {
  const pieces = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
    bytes.subarray(at * size, (at + 1) * size),
  );
  const blocks = [];
  for await (const block of new TextReader('f.txt').blocks(Readable.from(pieces))) blocks.push(block);
  return blocks.join('');
}

describe.each([
  ['whole', async (bytes) => decodeText(bytes, 'f.txt')],
  ['a byte at a time', (bytes) => streamed(bytes, 1)],
  ['in pieces of 7 bytes', (bytes) => streamed(bytes, 7)],
])('read %s', (_, read) => {
  test.each([
    ['UTF-8', Buffer.from(TEXT)],
    ['a byte-order mark', Buffer.from(`\ufeff${TEXT}`)],
    ['UTF-16LE', utf16(`\ufeff${TEXT}`)],
    ['UTF-16BE', utf16(`\ufeff${TEXT}`).swap16()],
    ['UTF-16LE with no mark', utf16(TEXT)],
    ['UTF-16BE with no mark', utf16(TEXT).swap16()],
    ['Windows-1252', latin1('plain\n\x93año\x94 5 \x80\n\nlast')],
    ['CRLF', Buffer.from(TEXT.replaceAll('\n', '\r\n'))],
    ['CR', Buffer.from(TEXT.replaceAll('\n', '\r'))],
    ['a final Ctrl-Z', Buffer.from(`${TEXT}\x1a`)],
    ['gzipped UTF-16 with CRLF', gzipSync(utf16(`\ufeff${TEXT.replaceAll('\n', '\r\n')}`))],
  ])('%s gives the same text', async (_, bytes) => {
    expect(await read(bytes)).toBe(TEXT);
  });

  test('an empty file is empty text', async () => {
    expect(await read(Buffer.alloc(0))).toBe('');
  });

  test.each([
    [
      'UTF-8, then Windows-1252',
      Buffer.concat([Buffer.from('año\nx\n'), latin1('año')]),
      'f.txt, line 3: the file is neither',
    ],
    [
      'Windows-1252, then UTF-8',
      Buffer.concat([latin1('año\n'), Buffer.from('año')]),
      'f.txt, line 2: the file is neither',
    ],
    ['another code page', latin1('x\nM\x81ller'), 'f.txt, line 2: the file is neither'],
    ['a workbook', latin1('PK\x03\x04\x14\0\0\0'), 'f.txt, line 1: this is not plain text'],
    ['cut-off UTF-16', utf16('\ufeffabc').subarray(0, -1), 'ends in the middle of a character'],
    ['cut-off gzip', gzipSync(TEXT).subarray(0, -9), 'f.txt is a damaged or unfinished gzip file'],
  ])('%s is refused', async (_, bytes, message) => {
    await expect(read(bytes)).rejects.toThrow(message);
  });
});

test('a named encoding is used', () => {
  expect(decodeText(latin1('\xa3\xf3d\x9f'), 'f.txt', { encoding: 'windows-1250' })).toBe('Łódź');
});

test('a line may be as long as the limit, and no longer', () => {
  const line = 'x'.repeat(MAX_LINE_BYTES);
  expect(decodeText(Buffer.from(`a\n${line}\n`))).toHaveLength(MAX_LINE_BYTES + 3);
  expect(() => decodeText(Buffer.from(`a\n${line}x\n`), 'f.txt')).toThrow(
    'f.txt, line 2: the line is longer than 1048576',
  );
});

test('a line with no end is refused without reading on', async () => {
  function* endless() {
    while (true) yield Buffer.alloc(65_536, 'x');
  }
  await expect(new TextReader('f.txt').blocks(Readable.from(endless())).next()).rejects.toThrow(
    'line 1: the line is longer',
  );
});

describe('config.ini', () => {
  const ini = (content) => readIni(new Workspace().write('saved.ini', content).path('saved.ini'));

  test('is read as Notepad saves it', () => {
    expect(ini(utf16('\ufeff[A]\r\nKEY = año\r\n')).required('A', 'KEY')).toBe('año');
  });

  test('has the limit on lines', () => {
    expect(() => ini(`[A]\nKEY = ${'x'.repeat(MAX_LINE_BYTES)}`)).toThrow('saved.ini, line 2: the line is longer');
  });

  test('does not take a comment for part of a list', () => {
    expect(() => ini('[A]\nKEY = views, downloads  # checked').list('A', 'KEY')).toThrow('[A] KEY ends in a comment');
  });
});
