import type { Target } from '../config/search-settings.ts';
import type { Partition } from '../lake/partitions.ts';
import type { Context } from '../run/context.ts';
import { type Receipt, readReceipt } from '../run/fingerprint.ts';
import { DOCUMENTS_FILE, findRecord, periodFolder } from '../run/record.ts';
import { clusterFor } from '../search/cluster.ts';
import { findTarget } from '../search/generations/target.ts';
import type { Index } from '../search/indices.ts';
import type { IsDone } from './plan.ts';

/** Reads a site's receipts, for its target and for runs with no documents. The index is looked up once. */
export function receiptReader(
  { work, settings }: Context,
  target: Target | undefined,
): (partition: Partition) => Promise<Receipt[]> {
  let lookUp: Promise<Index | undefined> | undefined;
  return async (partition) => {
    lookUp ??= findTarget(clusterFor(settings.search), partition.site, target);
    const indices = new Set([await lookUp, undefined]);
    return (await Promise.all([...indices].map((index) => readReceipt(work, partition, index)))).flatMap(
      (receipt) => receipt ?? [],
    );
  };
}

export function doneInIndex(context: Context, target: Target | undefined): IsDone {
  const receiptsOf = receiptReader(context, target);
  return async (partition, fingerprint) =>
    (await receiptsOf(partition)).some((receipt) => receipt.fingerprint === fingerprint);
}

/** Under `--out`, the output folder is the work store. */
export const doneInFolder =
  ({ work }: Context): IsDone =>
  async (partition, fingerprint) => {
    const record = await findRecord(work, partition);
    const isCurrent = record?.status !== 'failed' && record?.fingerprint === fingerprint;
    return isCurrent && (await work.stat(periodFolder(partition) + DOCUMENTS_FILE)) !== undefined;
  };
