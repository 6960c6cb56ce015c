import type { Target } from '../../config/search-settings.ts';
import { clusterFor } from '../../search/cluster.ts';
import type { Index } from '../../search/indices.ts';
import { findTarget } from '../../search/target.ts';
import type { Context } from '../context.ts';
import { readReceipt } from '../fingerprint.ts';
import { findRecord } from '../record.ts';
import type { IsDone } from './plan.ts';

/** For one site. The index is looked up once, and only if a period needs it. */
export function doneInIndex({ work, settings }: Context, target: Target | undefined): IsDone {
  let index: Promise<Index | undefined> | undefined;
  return async (partition, fingerprint) => {
    if ((await readReceipt(work, partition, undefined))?.fingerprint === fingerprint) return true;
    index ??= findTarget(clusterFor(settings.search), partition.site, target);
    const found = await index;
    return found !== undefined && (await readReceipt(work, partition, found))?.fingerprint === fingerprint;
  };
}

/** Under `--out`, the output folder is the work store. */
export const doneInFolder =
  ({ work }: Context): IsDone =>
  async (partition, fingerprint) => {
    const record = await findRecord(work, partition);
    return record?.status !== 'failed' && record?.fingerprint === fingerprint;
  };
