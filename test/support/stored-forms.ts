// The many ways in which tools store the same rows as Parquet.

import { brotliCompressSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { COLUMNS } from '../../functions/lake/columns.ts';

const form = (element, store = (value) => value, encodings = []) => ({ element, store, encodings });
const TEXT_ENCODINGS = ['DELTA_BYTE_ARRAY', 'DELTA_LENGTH_BYTE_ARRAY'];
const NUMBER_ENCODINGS = ['DELTA_BINARY_PACKED'];

const decimal = (type, precision, scale, type_length?) =>
  form(
    { type, type_length, converted_type: 'DECIMAL', precision, scale },
    (value) => BigInt(value) * 10n ** BigInt(scale),
  );

const textForms = (asText) => [
  form({ type: 'BYTE_ARRAY', converted_type: 'UTF8' }, asText, TEXT_ENCODINGS),
  form({ type: 'BYTE_ARRAY' }, (value) => Buffer.from(asText(value)), TEXT_ENCODINGS),
  form({ type: 'BYTE_ARRAY', converted_type: 'JSON' }, asText),
  form({ type: 'BYTE_ARRAY', logical_type: { type: 'JSON' } }, (value) => Buffer.from(asText(value))),
  form({ type: 'FIXED_LEN_BYTE_ARRAY', type_length: 64 }, (value) => Buffer.concat([Buffer.from(asText(value))], 64)),
];

const FORMS = {
  bigint: [
    form({ type: 'INT64' }, BigInt, NUMBER_ENCODINGS),
    form({ type: 'INT64', converted_type: 'UINT_64' }, BigInt),
    form({ type: 'INT32', converted_type: 'INT_16' }, Number, NUMBER_ENCODINGS),
    form({ type: 'DOUBLE' }, Number, ['BYTE_STREAM_SPLIT']),
    form({ type: 'FLOAT' }, Number, ['BYTE_STREAM_SPLIT']),
    decimal('INT32', 9, 2),
    decimal('INT64', 18, 12),
    decimal('FIXED_LEN_BYTE_ARRAY', 38, 18, 16),
    decimal('FIXED_LEN_BYTE_ARRAY', 65, 30, 28),
    decimal('BYTE_ARRAY', 30, 22),
    ...textForms(String),
  ],
  timestamp: [
    form({ type: 'INT64', converted_type: 'TIMESTAMP_MILLIS' }, undefined, NUMBER_ENCODINGS),
    form({ type: 'INT64', converted_type: 'TIMESTAMP_MICROS' }),
    form(
      { type: 'INT64', logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'NANOS' } },
      (time) => BigInt(+time) * 10n ** 6n,
    ),
    form({ type: 'DOUBLE' }, (time) => time / 1000),
    form({ type: 'INT64', converted_type: 'DECIMAL', precision: 18, scale: 3 }, (time) => BigInt(+time)),
    ...textForms((time) => time.toISOString()),
  ],
  string: textForms(String),
};

const FORMS_OF_NULLS = [
  form({ type: 'BOOLEAN' }),
  form({ type: 'INT32', converted_type: 'DATE' }),
  form({ type: 'INT32', logical_type: { type: 'NULL' } }),
  ...Object.values(FORMS).flat(),
];

/** An LZ4 block with no matches: the length in steps of 255, then the bytes. */
function lz4Block(bytes) {
  const more = bytes.length - 15;
  const length = more < 0 ? [bytes.length << 4] : [0xf0, ...Array(Math.floor(more / 255)).fill(255), more % 255];
  return Buffer.concat([Buffer.from(length), bytes]);
}

function hadoopLz4(bytes) {
  const [block, sizes] = [lz4Block(bytes), Buffer.alloc(8)];
  sizes.writeUInt32BE(bytes.length);
  sizes.writeUInt32BE(block.length, 4);
  return Buffer.concat([sizes, block]);
}

const compressors = { GZIP: gzipSync, BROTLI: brotliCompressSync, LZ4_RAW: lz4Block, LZ4: hadoopLz4 };

/** Arbitrary Parquet files that all hold these rows. */
export function filesOf(table, rows) {
  const columns = Object.entries(COLUMNS[table]).map(([name, type]) => {
    const values = rows.map((row) => row[name] ?? null);
    const forms = values.every((value) => value === null) ? FORMS_OF_NULLS : FORMS[type];
    // Half of the columns have a usual type, so that some files need no conforming.
    return fc.oneof(fc.constant(forms[0]), fc.constantFrom(...forms)).chain(({ element, store, encodings }) =>
      fc.constantFrom('PLAIN', 'RLE_DICTIONARY', ...encodings).map((encoding) => ({
        element: { name, repetition_type: 'OPTIONAL', ...element },
        source: { name, encoding, data: values.map((value) => (value === null ? null : store(value))) },
      })),
    );
  });
  const options = fc.record({
    codec: fc.constantFrom('UNCOMPRESSED', 'SNAPPY', ...Object.keys(compressors)),
    statistics: fc.boolean(),
    rowGroupSize: fc.constantFrom(25, 1000),
    pageSize: fc.constantFrom(100, 2 ** 20),
  });
  return fc.tuple(options, ...columns).map(([chosen, ...all]) => {
    const schema = [{ name: 'root', num_children: all.length }, ...all.map(({ element }) => element)];
    return Buffer.from(
      parquetWriteBuffer({ ...chosen, compressors, schema, columnData: all.map(({ source }) => source) }),
    );
  });
}
