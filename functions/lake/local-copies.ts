import { randomUUID } from 'node:crypto';
import { closeSync, mkdirSync, openSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import pMap from 'p-map';
import { isS3 } from '../storage/location.ts';
import type { Store } from '../storage/store.ts';
import { range } from '../support/lists.ts';
import type { LakeFile } from './footers.ts';
import type { ByteRange } from './ranges.ts';

/** A lake file where DuckDB can open it. */
export interface LocalFile extends LakeFile {
  readonly path: string;
  /** The file's address in the lake, for messages. */
  readonly location: string;
  /** Where its copies go. */
  readonly folder: string;
}

/** For each table. The answers wait in memory, so the two limits allow 128 MiB of them. */
const REQUESTS_AT_ONCE = 64;
const MAX_REQUEST_BYTES = 2 * 2 ** 20;

/**
 * Returns a local path for each file. From S3 it fetches only the file's `ranges`, each to its own offset in a sparse
 * file. That is a small part of the bytes, and no personal column leaves S3.
 */
export async function localCopies(store: Store, files: readonly LakeFile[], folder: string): Promise<LocalFile[]> {
  const located = files.map((file) => ({ ...file, folder, location: store.locate(file.key) }));
  if (!isS3(store.locate(''))) return located.map((file) => ({ ...file, path: file.location }));

  const copies = located.map((file) => ({ ...file, path: newPath(folder) }));
  for (const { path, size, footerBytes = Buffer.alloc(0) } of copies) {
    writeFileSync(path, 'PAR1');
    writeAt(path, footerBytes, size - footerBytes.length);
  }
  const requests = copies.flatMap((file) => file.ranges.flatMap(inPieces).map((piece) => ({ file, piece })));
  const download = async ({ file, piece: [start, end] }: (typeof requests)[number]): Promise<void> =>
    writeAt(file.path, await store.readRange(file.key, start, end), start);
  await pMap(requests, download, { concurrency: REQUESTS_AT_ONCE });
  return copies;
}

export function newPath(folder: string): string {
  mkdirSync(folder, { recursive: true });
  return join(folder, `${randomUUID()}.parquet`);
}

const inPieces = ([start, end]: ByteRange): ByteRange[] =>
  range(Math.ceil((end - start) / MAX_REQUEST_BYTES))
    .map((piece) => start + piece * MAX_REQUEST_BYTES)
    .map((from) => [from, Math.min(end, from + MAX_REQUEST_BYTES)]);

/** Synchronous, because the thread pool may be busy with the queries of another period. */
function writeAt(path: string, bytes: Buffer, offset: number): void {
  const file = openSync(path, 'r+');
  try {
    for (let done = 0; done < bytes.length; ) done += writeSync(file, bytes, done, bytes.length - done, offset + done);
  } finally {
    closeSync(file);
  }
}
