// Decodes a column chunk, a page at a time. hyparquet trusts the counts in a page, and a wrong count makes it fill the
// heap, which aborts Node. It also reads some corrupt pages as nulls. So each page is checked before and after.

import { brotliDecompressSync, crc32, gunzipSync } from 'node:zlib';
import type { ColumnMetaData, Compressors, DecodedArray, SchemaElement } from 'hyparquet';
import { parquetHeader, readPage } from 'hyparquet/src/column.js';
import { convert, DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import { decompressPage } from 'hyparquet/src/datapage.js';
import { getSchemaPath } from 'hyparquet/src/schema.js';
import { readVarInt } from 'hyparquet/src/thrift.js';
import { compressors } from 'hyparquet-compressors';

type PageHeader = ReturnType<typeof parquetHeader>;

/** Writers pad a page's last run of values; DuckDB pads it to 256. */
const MAX_PADDING = 4096;

/** Node's own decoders are faster than those in JavaScript, and they notice corrupt input. */
const DECOMPRESSORS: Compressors = {
  ...compressors,
  GZIP: (bytes, length) => new Uint8Array(gunzipSync(bytes, { maxOutputLength: length })),
  BROTLI: (bytes, length) => new Uint8Array(brotliDecompressSync(bytes, { maxOutputLength: length })),
};

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

function check(isSound: boolean, fault: string): void {
  if (!isSound) throw new Error(fault);
}

/** The `rows` values of a flat column, each passed through `read`. A dictionary's values are passed only once. */
export function readChunk(
  bytes: Uint8Array,
  { type, codec }: ColumnMetaData,
  element: SchemaElement,
  rows: number,
  read: (value: unknown) => unknown,
): unknown[] {
  const pathInSchema = [element.name];
  const schemaPath = getSchemaPath([{ name: 'root', num_children: 1 }, element], pathInSchema);
  const decoder = { pathInSchema, type, element, schemaPath, codec, parsers: DEFAULT_PARSERS, utf8: false };
  const reader = { view: viewOf(bytes), offset: 0 };
  const values: unknown[] = [];
  let dictionary: unknown[] | undefined;
  while (values.length < rows) {
    const header = parquetHeader(reader);
    const body = bytes.subarray(reader.offset, reader.offset + header.compressed_page_size);
    const page = checkedPage(header, body, element, codec, rows - values.length);
    const { num_values: count, encoding } = header.data_page_header ?? header.data_page_header_v2 ?? {};
    const once = { ...decoder, compressors: { [codec]: () => page } };
    const data: DecodedArray = readPage(reader, header, once, dictionary, undefined, 0).data ?? [];
    if (header.type === 'DICTIONARY_PAGE') {
      dictionary = Array.from(convert(data, decoder), read);
      continue;
    }
    const isLookedUp = encoding?.endsWith('_DICTIONARY');
    check(data.length === count, 'a page has the wrong number of values');
    for (const value of data) {
      check(value !== undefined && (value === null || !isLookedUp || !!dictionary), 'a value is not in the dictionary');
      values.push(value === null || isLookedUp ? value : read(value));
    }
  }
  return values;
}

/** Returns the compressed part of the page, decompressed. */
function checkedPage(
  header: PageHeader,
  body: Uint8Array,
  element: SchemaElement,
  codec: ColumnMetaData['codec'],
  rowsLeft: number,
): Uint8Array {
  const { data_page_header: v1, data_page_header_v2: v2, dictionary_page_header: dictionary } = header;
  check(body.length === header.compressed_page_size, 'a page is cut short');
  check(header.crc === undefined || header.crc >>> 0 === crc32(body), "a page's checksum is wrong");
  const numbers = v2 ? [v2.num_rows, v2.num_nulls, v2.definition_levels_byte_length] : [];
  const isWhole = [v1, v2, dictionary].filter(Boolean).length === 1 && numbers.every((number) => number >= 0);
  check(isWhole && (!v2 || v2.repetition_levels_byte_length === 0), 'a page header is malformed');
  const levelBytes = v2?.definition_levels_byte_length ?? 0;
  const size = header.uncompressed_page_size - levelBytes;
  const stored = body.subarray(levelBytes, size === 0 ? levelBytes : undefined);
  const page = v2?.is_compressed === false || size === 0 ? stored : decompressPage(stored, size, codec, DECOMPRESSORS);

  const { num_values: count = -1, encoding = '' } = v1 ?? v2 ?? dictionary ?? {};
  const nulls = v2?.num_nulls ?? 0;
  check(
    nulls >= 0 && nulls <= count && count <= (dictionary ? size * 8 : rowsLeft),
    'a page has the wrong number of values',
  );
  if (dictionary) return page;
  const hasLevels = element.repetition_type !== 'REQUIRED';
  const start = v1 && hasLevels ? 4 + viewOf(page).getUint32(0, true) : 0;
  if (hasLevels) checkRuns(v1 ? page.subarray(4) : body, 1, count);
  if (encoding === 'RLE') checkRuns(page.subarray(start + 4), 1, count);
  if (encoding.endsWith('_DICTIONARY')) checkRuns(page.subarray(start + 1), page[start] ?? 0, count);
  return page;
}

/** Follows the runs of Parquet's RLE and bit-packing encoding, without decoding them. */
function checkRuns(bytes: Uint8Array, bitWidth: number, count: number): void {
  const reader = { view: viewOf(bytes), offset: 0 };
  for (let seen = 0; seen < count && reader.offset < bytes.length; ) {
    const header = readVarInt(reader);
    const [isPacked, length] = [header & 1, header >>> 1];
    seen += isPacked ? length * 8 : length;
    reader.offset += isPacked ? length * bitWidth : Math.ceil(bitWidth / 8);
    check(seen <= count + MAX_PADDING, 'a run of values is longer than its page');
  }
}
