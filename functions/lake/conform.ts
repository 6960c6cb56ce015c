// Rewrites a file with the types that Athena accepts. It is plain JavaScript, because DuckDB's native library for the
// Lambdas' processor is not on the machine that synthesizes the stack.

import { parquetReadObjects, type SchemaElement } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import type { Store, StoredObject } from '../storage/store.ts';
import { ExpectedError } from '../support/errors.ts';
import type { Column, ColumnType } from './columns.ts';
import { readFooter, unreadableFile } from './footers.ts';
import { toTime, toWholeNumber } from './values.ts';

const UTF8 = new TextDecoder();

const TARGETS: Record<
  ColumnType,
  { element: Pick<SchemaElement, 'type' | 'converted_type'>; coerce: (value: unknown) => unknown }
> = {
  bigint: { element: { type: 'INT64' }, coerce: toWholeNumber },
  timestamp: { element: { type: 'INT64', converted_type: 'TIMESTAMP_MILLIS' }, coerce: toTime },
  string: {
    element: { type: 'BYTE_ARRAY', converted_type: 'UTF8' },
    coerce: (value) => (typeof value === 'string' ? value : (toWholeNumber(value)?.toString() ?? null)),
  },
  binary: { element: { type: 'BYTE_ARRAY' }, coerce: (value) => (value instanceof Uint8Array ? value : null) },
};

/** Keeps only the given columns, and holds one row group in memory at a time. */
export async function conformFile(store: Store, file: StoredObject, columns: readonly Column[]): Promise<Uint8Array> {
  const metadata = await readFooter(store, file);
  const storedName = (name: string): string | undefined =>
    metadata.schema.slice(1).find((element) => element.name.toLowerCase() === name)?.name;
  const source = {
    byteLength: file.size,
    slice: async (start: number, end = file.size): Promise<ArrayBuffer> =>
      new Uint8Array(await store.readRange(file.key, start, end)).buffer,
  };
  const stored = columns.flatMap(({ name }) => storedName(name) ?? []);

  const bytes = new ByteWriter();
  const fields = columns.map(({ name, type }) => ({
    name,
    repetition_type: 'OPTIONAL' as const,
    ...TARGETS[type].element,
  }));
  const writer = new ParquetWriter({
    writer: bytes,
    schema: [{ name: 'root', num_children: fields.length }, ...fields],
  });
  let rowStart = 0;
  for (const group of metadata.row_groups.filter(({ num_rows }) => num_rows > 0)) {
    const rowEnd = rowStart + Number(group.num_rows);
    const rows = await parquetReadObjects({
      file: source,
      metadata,
      columns: stored,
      rowStart,
      rowEnd,
      compressors,
      utf8: false,
    }).catch((error: unknown) =>
      Promise.reject(error instanceof ExpectedError ? error : unreadableFile(store.locate(file.key), error)),
    );
    const columnData = columns.map(({ name, type }) => {
      const from = storedName(name) ?? name;
      // Some writers do not mark their text as text.
      const decode = (value: unknown): unknown =>
        type !== 'binary' && value instanceof Uint8Array ? UTF8.decode(value) : value;
      return { name, data: rows.map((row) => TARGETS[type].coerce(decode(row[from]))) };
    });
    await writer.write({ columnData, rowGroupSize: rows.length });
    rowStart = rowEnd;
  }
  await writer.finish();
  return new Uint8Array(bytes.getBuffer());
}
