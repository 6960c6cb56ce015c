import type { Rules } from '../../config/rules.ts';
import { DocumentWriter, idFunction } from '../../identifiers/documents/document-writer.ts';
import { MAX_EXAMPLES, Merger } from '../../identifiers/documents/item-pages.ts';
import type { Store } from '../../storage/store.ts';
import { sumOf } from '../../support/lists.ts';
import { type Merged, type Prepared, type Run, scopeOf } from '../run.ts';
import { readPartition } from './item-partitions.ts';

export interface ChunkSink {
  /** The size at which a chunk is cut. */
  readonly chunkBytes: number;
  /** A chunk is whole lines of JSON. */
  accept(chunk: Buffer): Promise<void>;
}

export const newMerger = async (run: Run & Prepared): Promise<Merger> => new Merger(await idFunction(scopeOf(run)));

export async function mergePartition(scratch: Store, run: Run & Prepared, partition: number): Promise<Merger> {
  const merger = await newMerger(run);
  for await (const items of readPartition(scratch, run, partition)) merger.add(items);
  return merger;
}

/** Turns merged items into documents, and hands them on in chunks. */
export async function cutChunks(
  rules: Rules,
  run: Run & Prepared,
  { merged, examples }: Merger,
  sink: ChunkSink,
): Promise<Merged> {
  const writer = new DocumentWriter(rules, run.source, scopeOf(run));
  for (const chunk of writer.chunks(merged, sink.chunkBytes)) await sink.accept(chunk);
  return { documents: merged.ids.length, totals: writer.totals, mergeExamples: examples };
}

/** What the partitions come to, together. */
export function sumMerged({ metrics }: Rules, parts: readonly Merged[]): Merged {
  return {
    documents: sumOf(parts, ({ documents }) => documents),
    totals: Object.fromEntries(metrics.map(({ name }) => [name, sumOf(parts, ({ totals }) => totals[name])])),
    mergeExamples: parts.flatMap(({ mergeExamples }) => mergeExamples).slice(0, MAX_EXAMPLES),
  };
}
