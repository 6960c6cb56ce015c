import { randomUUID } from 'node:crypto';
import { mkdir, open } from 'node:fs/promises';
import { join } from 'node:path';
import pMap from 'p-map';
import { isS3 } from '../storage/location.ts';
import type { Store } from '../storage/store.ts';
import type { ByteRange, LakeFile } from './footers.ts';

/** A lake file where DuckDB can open it. */
export interface LocalFile extends LakeFile {
  readonly path: string;
  /** The file's address in the lake, for messages. */
  readonly location: string;
}

const DOWNLOADS_AT_ONCE = 8;
const MAX_REQUEST_BYTES = 16 * 2 ** 20;

/**
 * Returns a local path for each file. From S3 it fetches only the footer and the columns that are read, each to its own
 * offset in a sparse file. That is a small part of the bytes, and no personal data leaves S3.
 */
export function localCopies(store: Store, files: readonly LakeFile[], folder: string): Promise<LocalFile[]> {
  const copy = async (file: LakeFile): Promise<LocalFile> => {
    const location = store.locate(file.key);
    if (!isS3(location)) return { ...file, location, path: location };
    await mkdir(folder, { recursive: true });
    const path = join(folder, `${randomUUID()}.parquet`);
    const sparse = await open(path, 'w');
    try {
      await sparse.write('PAR1', 0);
      for (const [start, end] of joinAdjacent(file.ranges)) {
        for (let at = start; at < end; at += MAX_REQUEST_BYTES) {
          const bytes = await store.readRange(file.key, at, Math.min(end, at + MAX_REQUEST_BYTES));
          await sparse.write(bytes, 0, bytes.length, at);
        }
      }
    } finally {
      await sparse.close();
    }
    return { ...file, location, path };
  };
  return pMap(files, copy, { concurrency: DOWNLOADS_AT_ONCE });
}

function joinAdjacent(ranges: readonly ByteRange[]): ByteRange[] {
  const joined: [number, number][] = [];
  for (const [start, end] of ranges.toSorted(([a], [b]) => a - b)) {
    const last = joined.at(-1);
    if (last && start <= last[1]) last[1] = Math.max(last[1], end);
    else joined.push([start, end]);
  }
  return joined;
}
