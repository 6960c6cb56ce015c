import { join } from 'node:path';
import type { Merged, Merger } from '../../identifiers/documents/index.ts';
import type { Contents } from '../../identifiers/scope.ts';
import { addWrites, noWrites, type WriteStats } from '../../search/write-documents.ts';
import { mapToTheEnd, range } from '../../support/lists.ts';
import { writeWhole } from '../../support/write-whole.ts';
import { DOCUMENTS_FILE } from '../record.ts';
import { type Context, type Counted, endStep, isOpened, type Opened, type Prepared, type Run } from '../run.ts';
import { loadVersions } from '../saved-versions.ts';
import { mapIdentifiers, mergePartition, newMerger, PartitionWriter, sumMerged } from '../steps/merge.ts';
import { writeChunk } from '../steps/write.ts';
import type { Result } from './count.ts';
import type { LocalRuntime } from './runtime.ts';

/** Each function loads one partition's merged items. Only one partition is in memory at a time. */
type Mergers = readonly (() => Promise<Merger>)[];

/** The merge takes about as many bytes as the result that it holds. */
const MERGE_BYTES_WITHOUT_LIMIT = 512 * 2 ** 20;

/** The archive and the index get the same chunks. Up to this size they stay in memory, and are made only once. */
const REUSED_BYTES = 64 * 2 ** 20;

/** The MapIdentifiers step. Items that fit in memory are merged as they come, and never touch the disk. */
export async function mapIdentifiersLocally(
  runtime: LocalRuntime,
  run: Run & Prepared,
  { keys, expectedBytes }: Result,
): Promise<{ run: Run & Prepared & Counted; mergers: Mergers }> {
  const { scratch, duckDb } = runtime;
  const mergeBytes = duckDb.memoryLimitBytes ? duckDb.memoryLimitBytes / 8 : MERGE_BYTES_WITHOUT_LIMIT;
  const partitions = Math.ceil(expectedBytes / mergeBytes);
  try {
    if (partitions <= 1) {
      const merger = await newMerger(runtime, run);
      const counted = await mapIdentifiers(runtime, run, keys, (items) => merger.add(items));
      return { run: counted, mergers: [async () => merger] };
    }
    const writer = new PartitionWriter(scratch, run, partitions);
    const counted = await mapIdentifiers(runtime, run, keys, (items) => writer.add(items));
    await writer.flush();
    return { run: counted, mergers: range(partitions).map((at) => () => mergePartition(runtime, run, at)) };
  } finally {
    // After a failure, DuckDB may still be writing into the folder that is about to be removed.
    await Promise.allSettled(keys);
  }
}

/** The result of the Merge step. Each chunk is made when the Write step asks for it, which keeps memory low. */
export interface Documents {
  chunks(chunkBytes?: number): AsyncIterable<Buffer>;
  /** Makes every chunk, only to add them up. */
  addUp(): Promise<Contents>;
  /** These four are complete after the last chunk. */
  contents(): Contents;
  summary: Merged;
  busyMs: number;
  readonly versions: Buffer[];
}

export function merge<State extends Run>(
  context: Context,
  run: State,
  mergers: Mergers,
): { run: State; documents: Documents } {
  const { rules, search } = context.settings;
  const documents: Documents = { chunks, addUp, contents, summary: sumMerged(rules, []), busyMs: 0, versions: [] };
  function contents(): Contents {
    return { documents: documents.summary.documents, totals: documents.summary.totals };
  }
  async function addUp(): Promise<Contents> {
    for await (const _ of chunks());
    return contents();
  }
  let made: { chunkBytes: number; chunks: Buffer[] } | undefined;
  // By default a chunk, with its action lines, fills most of one request to the cluster.
  async function* chunks(chunkBytes = search.maxRequestBytes * 0.8): AsyncGenerator<Buffer> {
    documents.busyMs = 0;
    if (made?.chunkBytes === chunkBytes) return yield* made.chunks;
    documents.summary = sumMerged(rules, []);
    let [all, room] = [[] as Buffer[], run.indexes ? REUSED_BYTES : 0];
    for (const load of mergers) {
      let since = performance.now();
      const merger = await load();
      for (const chunk of merger.chunks(chunkBytes)) {
        documents.busyMs += performance.now() - since;
        room -= chunk.length;
        all = room < 0 ? [] : [...all, chunk];
        yield chunk;
        // Lets the write start before this thread is busy again.
        await new Promise(setImmediate);
        since = performance.now();
      }
      documents.summary = sumMerged(rules, [documents.summary, merger.summary()]);
    }
    made = room < 0 ? undefined : { chunkBytes, chunks: all };
  }
  return { run: endStep(context, run, 'Merge'), documents };
}

/** Small enough to stay in the processor's cache until it is written. */
const FILE_CHUNK_BYTES = 2 ** 18;

/** The Write step: into the index if one was opened, or into the folder `out`, or (in a dry run) nowhere. */
export async function write(
  context: Context,
  run: Run & Prepared,
  documents: Documents,
  out: string | undefined,
  onProgress: (writes: WriteStats) => void,
): Promise<Run & Prepared & Merged> {
  let writes = run.index && noWrites();
  if (isOpened(run)) {
    await writeToIndex(context, run, documents, (stats) => {
      writes = addWrites(writes ?? noWrites(), stats);
      onProgress(writes);
    });
  } else if (out && !run.keptBecause) await writeWhole(join(out, DOCUMENTS_FILE), documents.chunks(FILE_CHUNK_BYTES));
  else if (documents.summary.documents === 0) await documents.addUp();

  // Chunks are made while earlier ones are written, and that time belongs to Merge.
  const steps = { ...run.steps, Merge: Math.round((run.steps.Merge ?? 0) + documents.busyMs) };
  const merged = { ...run, ...documents.summary, steps, lastStepEndedAt: run.lastStepEndedAt + documents.busyMs };
  return endStep(context, { ...merged, writes }, 'Write');
}

async function writeToIndex(
  context: Context,
  run: Run & Opened,
  documents: Documents,
  onWritten: (stats: WriteStats) => void,
): Promise<void> {
  const { concurrency } = context.settings.search;
  const saved = await loadVersions(context.work, run);
  const send = async (chunk: Buffer): Promise<void> => {
    const { stats, versions } = await writeChunk(context, run, chunk, saved);
    documents.versions.push(versions);
    onWritten(stats);
  };
  // After a failure, the run keeps its lease until the other requests have ended.
  await mapToTheEnd(documents.chunks(), send, concurrency);
}
