import type { Merger } from '../../identifiers/documents/item-pages.ts';
import { range } from '../../support/lists.ts';
import type { Counted, Merged, Prepared, Run } from '../run.ts';
import { endStep } from '../run.ts';
import { mapIdentifiers } from '../steps/map-identifiers.ts';
import type { ChunkSink } from '../steps/merge.ts';
import { cutChunks, mergePartition, newMerger, sumMerged } from '../steps/merge.ts';
import { PartitionWriter } from '../steps/item-partitions.ts';
import type { Result } from './count.ts';
import type { Machine } from './runtime.ts';
import type { Output } from './outputs.ts';

/** Each gives one partition's merged items. Only one is in memory at a time. */
type Mergers = readonly (() => Promise<Merger>)[];

/** The merge takes about as many bytes as the result that it holds. */
const MERGE_BYTES_WITHOUT_LIMIT = 512 * 2 ** 20;

/** The MapIdentifiers step. Items that fit in memory are merged as they come, and never touch the disk. */
export async function mapIntoMergers(
  machine: Machine,
  run: Run & Prepared,
  { keys, expectedBytes }: Result,
): Promise<{ run: Run & Prepared & Counted; mergers: Mergers }> {
  const { scratch, duckDb } = machine;
  const mergeBytes = duckDb.memoryLimitBytes ? duckDb.memoryLimitBytes / 8 : MERGE_BYTES_WITHOUT_LIMIT;
  const partitions = Math.ceil(expectedBytes / mergeBytes);
  try {
    if (partitions <= 1) {
      const merger = await newMerger(run);
      const counted = await mapIdentifiers(machine, run, keys, (items) => merger.add(items));
      return { run: counted, mergers: [async () => merger] };
    }
    const writer = new PartitionWriter(scratch, run, partitions);
    const counted = await mapIdentifiers(machine, run, keys, (items) => writer.add(items));
    await writer.flush();
    return { run: counted, mergers: range(partitions).map((at) => () => mergePartition(scratch, run, at)) };
  } finally {
    // After a failure, DuckDB may still be writing into the folder that is about to be removed.
    await Promise.allSettled(keys);
  }
}

/** The two steps overlap, so Write is booked only the time that the merge spent waiting for it. */
export async function mergeAndWrite(
  machine: Machine,
  run: Run & Prepared,
  mergers: Mergers,
  output: Output,
): Promise<Run & Prepared & Merged> {
  const { rules } = machine.settings;
  let waitedMs = 0;
  const sink: ChunkSink = {
    chunkBytes: output.chunkBytes,
    accept: async (chunk) => {
      const since = performance.now();
      await output.accept(chunk);
      waitedMs += performance.now() - since;
    },
  };
  const parts: Merged[] = [];
  for (const merger of mergers) parts.push(await cutChunks(rules, run, await merger(), sink));
  const merged = endStep(machine, { ...run, ...sumMerged(rules, parts) }, 'Merge', Date.now() - waitedMs);
  await output.end();
  return endStep(machine, { ...merged, writes: output.writes }, 'Write');
}
