import { documentsIn, IdSet } from '../../identifiers/documents/index.ts';
import { addWrites, noWrites, type WriteStats } from '../../search/write-documents.ts';
import { readRequired } from '../../storage/store.ts';
import type { Context } from '../context.ts';
import { releaseLease } from '../lease.ts';
import { findRecord, type RunRecord } from '../record.ts';
import { endStep, type Opened } from '../run.ts';
import { finish } from '../steps/finish.ts';
import { openIndex } from '../steps/open-index.ts';
import { writeChunk } from '../steps/write.ts';
import { chunkKey, idsKey, readMerged } from './map-and-merge.ts';
import type { CloudRun } from './state.ts';

/** Returns the chunks to write. With no chunks, or in a dry run, OpenSearch is not contacted. */
export async function openIndexInCloud(context: Context, run: CloudRun): Promise<CloudRun> {
  const merged = endStep(context, run, 'Merge');
  const { chunks } = await readMerged(context, run);
  return run.indexes && chunks.length > 0
    ? { ...(await openIndex(context, merged)), chunks }
    : { ...merged, chunks: [] };
}

export async function writeStoredChunk(context: Context, run: CloudRun & Opened, chunk: string): Promise<WriteStats> {
  return writeChunk(context, run, documentsIn(await readRequired(context.scratch, chunkKey(run, chunk))));
}

export async function finishInCloud(
  context: Context,
  run: CloudRun,
  chunkWrites: readonly WriteStats[],
): Promise<{ record: RunRecord; isRepeat: boolean }> {
  // The first delivery of this task released the lease, so a second delivery only repeats the answer.
  const earlier = await findRecord(context.work, run.request, run.id);
  if (earlier?.startedAt === new Date(run.startedAt).toISOString() && earlier.status !== 'failed') {
    await releaseLease(context, run);
    return { record: earlier, isRepeat: true };
  }

  const writes = run.index && chunkWrites.reduce(addWrites, noWrites());
  const written = { ...endStep(context, run, 'Write'), ...(await readMerged(context, run)), writes };
  const readIds = (partition: number): Promise<Buffer> => readRequired(context.scratch, idsKey(run, partition));
  const ids = async (): Promise<IdSet> => new IdSet(await Promise.all((run.partitions ?? []).map(readIds)));
  return { record: await finish(context, written, ids), isRepeat: false };
}
