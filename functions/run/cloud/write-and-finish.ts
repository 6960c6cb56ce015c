import pMap from 'p-map';
import { addWrites, noWrites, type WriteStats } from '../../search/write-documents.ts';
import { readRequired } from '../../storage/store.ts';
import type { Context } from '../context.ts';
import { releaseLease } from '../lease.ts';
import { findRecord, type RunRecord } from '../record.ts';
import type { Counted } from '../run.ts';
import { endStep, type Opened } from '../run.ts';
import { loadVersions } from '../saved-versions.ts';
import { finish } from '../steps/finish.ts';
import { needsIndex, openIndex } from '../steps/open-index.ts';
import { writeChunk } from '../steps/write.ts';
import { chunkKey, readMerged } from './map-and-merge.ts';
import type { CloudRun } from './state.ts';

const versionsKey = ({ folder }: CloudRun, chunk: string): string => `${folder}chunks/${chunk}.versions`;

/** Returns the chunks to write. A run that opens no index has none. */
export async function openIndexInCloud(context: Context, run: CloudRun & Counted): Promise<CloudRun> {
  const merged = endStep(context, run, 'Merge');
  const { chunks, totals } = await readMerged(context, run);
  const opened = needsIndex(run) ? await openIndex(context, merged, async () => totals) : merged;
  return { ...opened, chunks: opened.index ? chunks : [] };
}

export async function writeStoredChunk(context: Context, run: CloudRun & Opened, chunk: string): Promise<WriteStats> {
  const [bytes, saved] = await Promise.all([
    readRequired(context.scratch, chunkKey(run, chunk)),
    loadVersions(context.work, run),
  ]);
  const { stats, versions } = await writeChunk(context, run, bytes, saved);
  await context.scratch.write(versionsKey(run, chunk), versions);
  return stats;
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
  const read = (chunk: string): Promise<Buffer> => readRequired(context.scratch, versionsKey(run, chunk));
  const versions = await pMap(run.chunks ?? [], read, { concurrency: 16 });
  return { record: await finish(context, written, versions), isRepeat: false };
}
