import { randomUUID } from 'node:crypto';
import { conformedFolder, tablesAthenaRefuses } from '../../counting/athena.ts';
import type { Table } from '../../lake/columns.ts';
import type { LakeFile } from '../../lake/footers.ts';
import { readSourceTable } from '../../sources/read-table.ts';
import { type StoredObject, writeJson } from '../../storage/store.ts';
import { LakeChangedError } from '../../support/errors.ts';
import type { Context } from '../context.ts';
import { prepare } from '../steps/prepare.ts';
import { type CloudRun, failureOf, type Started, startCloudRun } from './state.ts';

export interface ConformBatch {
  readonly table: Table;
  /** Where the copies go. A copy's key is this prefix plus the file's position in the batch. */
  readonly keyPrefix: string;
  readonly files: readonly StoredObject[];
}

const MAX_ROUNDS = 3;
/** About a minute of a Lambda's work. */
const BATCH_LIMITS = { rows: 2_000_000, files: 200 };

/** Prepare, and the plan for Conform. It runs again if the lake changed under the query. */
export async function prepareInCloud(context: Context, state: Started & { run?: CloudRun }): Promise<CloudRun> {
  const round = (state.run?.round ?? 0) + 1;
  if (state.run?.lakeChange && round > MAX_ROUNDS) throw new LakeChangedError(failureOf(state.run.lakeChange).message);
  const { run, files } = await prepare(context, startCloudRun(state), await readSourceTable(context.settings.sources));

  const copy = randomUUID();
  const refused = tablesAthenaRefuses(files, { source: run.source, rules: context.settings.rules });
  const conformBatches: string[] = [];
  for (const table of refused) {
    for (const [at, batch] of cutBatches(files[table]).entries()) {
      const key = `${run.folder}conform/${table}-${at}.json`;
      const plan: ConformBatch = { table, keyPrefix: `${conformedFolder(table, copy)}${at}-`, files: batch };
      await writeJson(context.scratch, key, plan);
      conformBatches.push(key);
    }
  }
  return { ...run, round, conformBatches, copies: Object.fromEntries(refused.map((table) => [table, copy])) };
}

function cutBatches(files: readonly LakeFile[]): StoredObject[][] {
  const batches: StoredObject[][] = [];
  let rowsInLast = Number.POSITIVE_INFINITY;
  for (const { key, size, version, modifiedAt, rows } of files.filter((file) => file.rows > 0)) {
    if (rowsInLast + rows > BATCH_LIMITS.rows || batches.at(-1)?.length === BATCH_LIMITS.files) {
      batches.push([]);
      rowsInLast = 0;
    }
    batches.at(-1)?.push({ key, size, version, modifiedAt });
    rowsInLast += rows;
  }
  return batches;
}
