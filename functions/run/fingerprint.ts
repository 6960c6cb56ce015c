import type { Level } from '../config/level.ts';
import { periodLabel } from '../config/period.ts';
import type { Rules } from '../config/rules.ts';
import { type ByTable, type Partition, versionsOf } from '../lake/partitions.ts';
import type { Index } from '../search/indices.ts';
import type { Source } from '../sources/source.ts';
import { readJson, type Store, type StoredObject, writeJson } from '../storage/store.ts';
import { digestOf } from '../support/digest.ts';
import { checkFormat } from '../support/errors.ts';
import { WORK_FOLDERS } from './work-folders.ts';

/** Raise it when a release corrects a result, so that every period counts as changed. */
const COUNTING_VERSION = 1;
const RECEIPT_FORMAT = 1;

export interface RunInputs {
  readonly files: ByTable<StoredObject>;
  readonly rules: Rules;
  readonly source: Source;
  readonly level: Level;
  readonly mapVersion: string;
}

/** Two runs with one fingerprint make the same documents. It needs only a listing, and opens no file. */
export function fingerprintOf({ files, rules, source, level, mapVersion }: RunInputs): string {
  return digestOf([COUNTING_VERSION, versionsOf(files), rules, source, level, mapVersion], 32);
}

/** Says which inputs an index holds the documents of, for one period. */
export interface Receipt {
  readonly formatVersion: number;
  readonly runId: string;
  /** Null from a run's first write until it has verified, so a run that dies leaves the period due. */
  readonly fingerprint: string | null;
}

/** Receipts are kept by the index's uuid, so a new or replaced index has none. A run with no documents has no index. */
const receiptKey = (partition: Partition, index: Index | undefined): string =>
  `${WORK_FOLDERS.receipts}/${partition.site}/${index?.uuid ?? 'no-documents'}/${periodLabel(partition)}.json`;

export async function readReceipt(
  work: Store,
  partition: Partition,
  index: Index | undefined,
): Promise<Receipt | undefined> {
  const key = receiptKey(partition, index);
  const receipt = await readJson<Receipt>(work, key);
  return receipt && checkFormat(receipt, RECEIPT_FORMAT, work.locate(key));
}

export const writeReceipt = (
  work: Store,
  partition: Partition,
  index: Index | undefined,
  receipt: Omit<Receipt, 'formatVersion'>,
): Promise<void> => writeJson(work, receiptKey(partition, index), { formatVersion: RECEIPT_FORMAT, ...receipt });
