import { randomUUID } from 'node:crypto';
import { type FileHandle, mkdir, open, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { packIds } from '../../identifiers/documents/id-set.ts';
import { addWrites, noWrites, type WriteStats } from '../../search/write-documents.ts';
import { linesOf } from '../../support/text/reader.ts';
import type { Context } from '../context.ts';
import { DOCUMENTS_FILE } from '../record.ts';
import type { Opened, Run } from '../run.ts';
import type { ChunkSink } from '../steps/merge.ts';
import { writeChunk } from '../steps/write.ts';
import { WriteQueue } from './write-queue.ts';

/** Where a local run's chunks go. Each is written while the next is being made. */
export interface Output extends ChunkSink {
  /** Waits for the last writes, and publishes the result. */
  end(): Promise<void>;
  /** After a failure: waits for writes under way, and leaves no part of a result behind. */
  abandon(): Promise<void>;
  readonly writes?: WriteStats;
  readonly ids?: readonly Buffer[];
}

const FILE_CHUNK_BYTES = 2 ** 21;

const nothing = async (): Promise<void> => {};

export const noOutput: Output = {
  chunkBytes: FILE_CHUNK_BYTES,
  accept: nothing,
  end: nothing,
  abandon: nothing,
};

export async function fileOutput(folder: string): Promise<Output> {
  await mkdir(folder, { recursive: true });
  const draft = join(folder, `.${DOCUMENTS_FILE}.${randomUUID()}`);
  const file = await open(draft, 'w');
  const queue = new WriteQueue(1);
  return {
    chunkBytes: FILE_CHUNK_BYTES,
    // One call to the system, where `appendFile` would come back to this busy thread for each half megabyte.
    accept: (chunk) => queue.add(() => writeWhole(file, chunk)),
    end: async () => {
      await queue.drain();
      await file.close();
      await rename(draft, join(folder, DOCUMENTS_FILE));
    },
    abandon: async () => {
      await queue.drain().catch(nothing);
      await file.close();
      await rm(draft, { force: true });
    },
  };
}

async function writeWhole(file: FileHandle, bytes: Buffer): Promise<void> {
  for (let written = 0; written < bytes.length; ) written += (await file.write(bytes, written)).bytesWritten;
}

export function indexOutput(context: Context, run: Run & Opened): Output {
  const { concurrency, maxRequestBytes } = context.settings.search;
  const queue = new WriteQueue(concurrency);
  const ids: Buffer[] = [];
  let writes = noWrites();
  return {
    // With its action lines, a chunk of this length mostly fills one request.
    chunkBytes: maxRequestBytes * 0.8,
    accept: (chunk) => {
      const lines = linesOf(chunk);
      ids.push(packIds(lines));
      return queue.add(async () => {
        const stats = await writeChunk(context, run, lines);
        writes = addWrites(writes, stats);
      });
    },
    end: () => queue.drain(),
    abandon: () => queue.drain().catch(nothing),
    ids,
    get writes(): WriteStats {
      return writes;
    },
  };
}
