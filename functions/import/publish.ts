import { join } from 'node:path';
import pMap from 'p-map';
import { readJson, type Store, writeJson } from '../storage/store.ts';
import { checkFormat } from '../support/errors.ts';
import type { Draft } from './draft.ts';
import { IMPORT_FORMAT } from './write-partitions.ts';

/** The files that one CSV's text has, or may have, in the lake. It avoids a listing of the whole lake. */
interface Receipt {
  readonly formatVersion: number;
  readonly keys: readonly string[];
}

export interface Publication {
  /** Files of an earlier import of the same text: those that get new content, and those that are removed. */
  readonly replaced: readonly string[];
  readonly stale: readonly string[];
  carryOut(): Promise<void>;
}

const UPLOADS_AT_ONCE = 4;

/** No row is in the lake twice, wherever this is interrupted, and doing it again completes it. */
export async function planPublication(lake: Store, digest: string, { folder, files }: Draft): Promise<Publication> {
  const receiptKey = `_imports/${digest}.json`;
  const receipt = await readJson<Receipt>(lake, receiptKey);
  const earlier = receipt ? checkFormat(receipt, IMPORT_FORMAT, lake.locate(receiptKey)).keys : [];
  const keys = new Set(files.map(({ key }) => key));
  const stale = earlier.filter((key) => !keys.has(key) && key.endsWith(`import-${digest}.parquet`));
  return {
    replaced: earlier.filter((key) => keys.has(key)),
    stale,
    carryOut: async () => {
      await lake.remove(stale);
      await writeJson(lake, receiptKey, { formatVersion: IMPORT_FORMAT, keys: [...keys] } satisfies Receipt);
      await pMap(keys, (key) => lake.put(key, join(folder, key)), { concurrency: UPLOADS_AT_ONCE });
    },
  };
}
