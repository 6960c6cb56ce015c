import { cpSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { listRunFiles } from '../../functions/lake/listing.ts';
import { FolderStore } from '../../functions/storage/folder-store.ts';
import { Importer, query } from './support.ts';

/** With `shift=1`, row 1 moves into the partition of row 2, row 2 into that of row 3, and row 3 into February. */
const RECIPE = {
  parameters: { shift: 0 },
  columns: { id: 'int', date: 'date' },
  derive: { moved: 'date + $shift::INT', idsite: 7, year: 'year(moved)', month: 'month(moved)', day: 'day(moved)' },
  partition: ['idsite', 'year', 'month', 'day'],
};
const FILE = 'id,date\n1,2025-01-29\n2,2025-01-30\n3,2025-01-31\n';
const BEFORE = ['1 on 1/29', '2 on 1/30', '3 on 1/31'];
const AFTER = ['1 on 1/30', '2 on 1/31', '3 on 2/1'];

/** Fails every change after the first `allowed`, and counts each removed key as one change. */
function interrupted(store, allowed) {
  const lake = new FolderStore(store.locate(''));
  let changes = 0;
  const guarded =
    (method) =>
    async (...args) => {
      if (changes++ >= allowed) throw new Error('interrupted');
      await store[method](...args);
    };
  const remove = async (keys) => {
    for (const key of keys) await guarded('remove')([key]);
  };
  return Object.assign(lake, { write: guarded('write'), put: guarded('put'), remove });
}

test('interrupted at any store operation, no row is there twice, and a run reads a whole month or refuses it', async () => {
  const importer = new Importer(RECIPE);
  const { lake } = importer;
  const rowsIn = async (keys) => {
    const files = keys.map((key) => `'${lake.locate(key)}'`);
    const sql = `SELECT id || ' on ' || month || '/' || day FROM read_parquet([${files}]) ORDER BY 1`;
    return keys.length > 0 ? (await query(sql)).flat() : [];
  };
  const readByRun = (period) =>
    listRunFiles({ events: lake, visits: lake }, 7, { year: 2025, month: 1, ...period }).then(
      async ({ events }) => (await rowsIn(events.map(({ key }) => key))).join(),
      ({ message }) => /only partly imported/.exec(message)?.[0] ?? message,
    );
  await importer.import(FILE);
  const saved = `${importer.folder}/saved`;
  cpSync(lake.locate(''), saved, { recursive: true });

  const [months, days] = [new Set(), new Set()];
  for (let allowed = 0, isDone = false; !isDone; allowed++) {
    rmSync(lake.locate(''), { recursive: true });
    cpSync(saved, lake.locate(''), { recursive: true });
    isDone = await importer.import(FILE, { set: ['shift=1'], lake: interrupted(lake, allowed) }).then(
      () => true,
      (error) => (error.message === 'interrupted' ? false : Promise.reject(error)),
    );
    const ids = (await rowsIn(await importer.keys())).map((row) => row[0]);
    expect(ids).toEqual([...new Set(ids)]);
    months.add(await readByRun({}));
    days.add(await readByRun({ day: 30 }));

    // The next import, even with other parameters, removes whatever this one left.
    await importer.import(FILE);
    expect(await rowsIn(await importer.keys())).toEqual(BEFORE);
    expect(await lake.list('idsite=7/')).toHaveLength(3);
  }
  expect([...months]).toEqual([BEFORE.join(), 'only partly imported', AFTER.slice(0, 2).join()]);
  expect([...days]).toEqual([BEFORE[1], 'only partly imported', AFTER[0]]);
});
