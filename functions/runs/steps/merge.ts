import type { Rules } from '../../config/rules.ts';
import { DocumentBuilder } from '../../identifiers/documents.ts';
import { type Item, MAX_EXAMPLES, Merger } from '../../identifiers/merge.ts';
import { type Merged, type Prepared, type Run, scopeOf } from '../run.ts';

export interface ChunkSink {
  /** The length at which a chunk is cut. */
  readonly chunkCharacters: number;
  accept(lines: string[]): Promise<void>;
}

export async function mergeAll(batches: AsyncIterable<Item[]>): Promise<Merger> {
  const merger = new Merger();
  for await (const items of batches) for (const item of items) merger.add(item);
  return merger;
}

/** Turns merged items into documents, and hands them on in chunks. */
export async function cutChunks(rules: Rules, run: Run & Prepared, merger: Merger, sink: ChunkSink): Promise<Merged> {
  const builder = await DocumentBuilder.create(rules, run.source, scopeOf(run));
  let lines: string[] = [];
  let characters = 0;
  let documents = 0;
  for (const item of merger.items) {
    const line = builder.line(item);
    lines.push(line);
    characters += line.length;
    documents += 1;
    if (characters >= sink.chunkCharacters) {
      await sink.accept(lines);
      [lines, characters] = [[], 0];
    }
  }
  if (lines.length > 0) await sink.accept(lines);
  return { documents, totals: builder.totals, mergeExamples: merger.examples };
}

/** What the partitions come to, together. */
export function sumMerged({ metrics }: Rules, parts: readonly Merged[]): Merged {
  const sum = (count: (part: Merged) => number | undefined): number =>
    parts.reduce((total, part) => total + (count(part) ?? 0), 0);
  return {
    documents: sum(({ documents }) => documents),
    totals: Object.fromEntries(metrics.map(({ name }) => [name, sum(({ totals }) => totals[name])])),
    mergeExamples: parts.flatMap(({ mergeExamples }) => mergeExamples).slice(0, MAX_EXAMPLES),
  };
}
