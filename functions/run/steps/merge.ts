import type { Rules } from '../../config/rules.ts';
import { createMerger, type Merged, type Merger } from '../../identifiers/documents/index.ts';
import { MAX_EXAMPLES } from '../../identifiers/item.ts';
import { sumOf } from '../../support/lists.ts';
import type { Context } from '../context.ts';
import { type Prepared, type Run, scopeOf } from '../run.ts';
import { readPartition } from './item-partitions.ts';

export const newMerger = ({ settings }: Context, run: Run & Prepared): Promise<Merger> =>
  createMerger(settings.rules, run.source, scopeOf(run));

export async function mergePartition(context: Context, run: Run & Prepared, partition: number): Promise<Merger> {
  const merger = await newMerger(context, run);
  for await (const items of readPartition(context.scratch, run, partition)) merger.add(items);
  return merger;
}

/** The sum of the partitions. */
export function sumMerged({ metrics }: Rules, parts: readonly Merged[]): Merged {
  return {
    documents: sumOf(parts, ({ documents }) => documents),
    totals: Object.fromEntries(metrics.map(({ name }) => [name, sumOf(parts, ({ totals }) => totals[name])])),
    mergeExamples: parts.flatMap(({ mergeExamples }) => mergeExamples).slice(0, MAX_EXAMPLES),
  };
}
