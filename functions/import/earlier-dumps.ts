// A new dump of a Matomo table repeats rows of earlier dumps, and lacks the visits that were erased since. Both leave
// the earlier dumps' files. Rows that Matomo has deleted as old logs stay.

import { basename, dirname, join } from 'node:path';
import pMap from 'p-map';
import { periodLabel } from '../config/period.ts';
import type { Table } from '../lake/columns.ts';
import { newPath } from '../lake/local-copies.ts';
import { IMPORTING_MARKER, monthFolder, type Partition, partitionOf } from '../lake/partitions.ts';
import { walkTo } from '../lake/walk.ts';
import { localPath } from '../storage/open-store.ts';
import type { Store } from '../storage/store.ts';
import { groupBy, sumOf, unique } from '../support/lists.ts';
import { sqlPath, sqlString } from '../support/sql/quoting.ts';
import { countOf } from '../support/wording.ts';
import type { Converted } from './convert.ts';
import { MARKER_TEXT } from './publish.ts';
import type { Session } from './session.ts';
import { copyOptions } from './write-partitions.ts';

export interface NewDump {
  readonly session: Session;
  readonly table: Table;
  readonly files: readonly Converted[];
  readonly lake: Store;
  readonly scratch: string;
  /** The dump has every row that Matomo has for its sites, from its first row on. */
  readonly isComplete: boolean;
}

export interface Replacement {
  /** The rows of earlier dumps that leave the lake. */
  readonly rows: { readonly repeated: number; readonly erased: number };
  readonly alerts: readonly string[];
  /** Calls `publish`, and then changes the earlier files. Runs refuse their months until both are done. */
  around(publish: () => Promise<void>): Promise<void>;
}

interface LakeFile extends Partition {
  readonly key: string;
}

interface Change extends LakeFile {
  readonly repeated: number;
  readonly erased: number;
  /** The file without those rows. Absent if the file is to be removed. */
  readonly path: string | undefined;
}

const IMPORTED_FILE = /\/import-(\w+)\.parquet$/;
const FILES_AT_ONCE = 4;

/** What tells one row of a table from another. An events dump may have no `idlink_va`. */
const IDENTITY = {
  visits: {
    columns: 'idvisit AS id, greatest(visit_first_action_time, visit_last_action_time) AS time',
    // A visit grows. If the new dump has an older copy, runs go on counting the newer one.
    isRepeat: 'new.time >= old.time',
  },
  events: {
    columns: 'idlink_va AS id, server_time AS time, hash(action_type, action_url) AS action',
    isRepeat: 'new.time = old.time AND coalesce(new.id = old.id, new.action = old.action)',
  },
} as const;

const placed = (keys: readonly string[]): LakeFile[] =>
  keys.flatMap((key) => {
    const partition = partitionOf(key);
    return partition ? { ...partition, key } : [];
  });

export async function planReplacement(dump: NewDump): Promise<Replacement> {
  const { files, lake, isComplete } = dump;
  const digests = files.map(({ file }) => file.digest);
  const markerName = `${IMPORTING_MARKER}${digests[0]}-replacing`;
  const drafted = files.flatMap(({ draft }) =>
    placed(draft.files.map(({ key }) => key)).map((file) => ({ ...file, path: join(draft.folder, file.key) })),
  );
  const [changes, alerts, markers]: [Change[], string[], string[]] = [[], [], []];
  for (const ofSite of groupBy(drafted, ({ site }) => site)) {
    const { site } = ofSite[0];
    const days = ofSite.map(periodLabel).sort();
    const listed = (await walkTo(lake, { site })).inside.flatMap(({ key, size }) => (size > 0 ? key : []));
    markers.push(...listed.filter((key) => basename(key) === markerName));

    const exported = placed(listed).find(
      (file) => !IMPORTED_FILE.test(file.key) && days.some((day) => day.startsWith(periodLabel(file))),
    );
    if (exported)
      alerts.push(
        `An exporter has written days of this dump too, as in ${lake.locate(exported.key)}. Rows in both count twice`,
      );

    const earlier = placed(listed).filter((file) => {
      const [digest, day] = [IMPORTED_FILE.exec(file.key)?.[1], periodLabel(file)];
      return (
        digest && !digests.includes(digest) && day >= (days[0] ?? '') && (isComplete || day <= (days.at(-1) ?? ''))
      );
    });
    if (earlier.length === 0) continue;
    const copies = await pMap(
      earlier,
      async (file) => ({ ...file, path: await localPath(lake, file.key, newPath(dump.scratch)) }),
      {
        concurrency: FILES_AT_ONCE,
      },
    );
    const doubtful = await judgeRows(dump, copies, ofSite);
    if (doubtful > 0) {
      alerts.push(
        `The dump lacks ${countOf(doubtful, 'visit')} of site ${site} that earlier dumps have. They stay; if they were erased, add --complete`,
      );
    }
    changes.push(...(await rewriteFiles(dump, copies, new Set(ofSite.map(({ key }) => dirname(key))))));
  }

  const rows = { repeated: sumOf(changes, ({ repeated }) => repeated), erased: sumOf(changes, ({ erased }) => erased) };
  const change = ({ key, path }: Change): Promise<void> => (path ? lake.put(key, path) : lake.remove([key]));
  const around = async (publish: () => Promise<void>): Promise<void> => {
    const all = unique([...markers, ...changes.map((file) => monthFolder(file) + markerName)]);
    await pMap(all, (key) => lake.write(key, MARKER_TEXT), { concurrency: FILES_AT_ONCE });
    await publish();
    // Erasures go first. After an interruption, it is the repeated rows that show this to be a new dump of the old rows.
    for (const hasErasure of [true, false]) {
      await pMap(
        changes.filter(({ erased }) => erased > 0 === hasErasure),
        change,
        { concurrency: FILES_AT_ONCE },
      );
    }
    await lake.remove(all);
  };
  return { rows, alerts, around };
}

type Copies = readonly (LakeFile & { readonly path: string })[];

/**
 * Fills the table `leaving`. Matomo's deletion of old logs takes every visit that ended before some time. So a missing
 * visit was erased only if the dump has an older one, with a lower id. Returns how many visits stay although they pass that.
 */
async function judgeRows({ session, table, isComplete }: NewDump, earlier: Copies, drafted: Copies): Promise<number> {
  const { columns, isRepeat } = IDENTITY[table];
  const scan = (files: Copies): string =>
    `SELECT filename, file_row_number, idvisit, ${columns} FROM (
       FROM read_parquet([${files.map(({ path }) => sqlPath(path))}], hive_partitioning = false, union_by_name = true,
         filename = true, file_row_number = true)
       UNION ALL BY NAME SELECT NULL::BIGINT AS idlink_va WHERE false)`;
  await session.rows(`CREATE OR REPLACE TABLE old AS ${scan(earlier)}`);
  await session.rows(`CREATE OR REPLACE TABLE new AS ${scan(drafted)}`);
  // A file can be one part of a larger dump, cut by id or by time. It says nothing about the rows outside it.
  const isInside = (column: string): string =>
    `coalesce(${column} >= (SELECT min(${column}) FROM new)${isComplete ? '' : ` AND ${column} <= (SELECT max(${column}) FROM new)`}, true)`;
  await session.rows(
    `CREATE OR REPLACE TABLE leaving AS
     WITH
       survivors AS (
         SELECT ended, min(min(idvisit)) OVER (ORDER BY ended) AS lowest_id
         FROM (SELECT idvisit, max(time) AS ended FROM new GROUP BY idvisit) GROUP BY ended),
       missing AS (SELECT idvisit, max(time) AS ended FROM old ANTI JOIN new USING (idvisit) GROUP BY idvisit),
       erased AS (SELECT idvisit FROM missing ASOF JOIN survivors USING (ended) WHERE lowest_id < idvisit)
     SELECT filename, file_row_number, idvisit, false AS is_erased FROM old SEMI JOIN new ON new.idvisit = old.idvisit AND ${isRepeat}
     UNION ALL
     SELECT filename, file_row_number, idvisit, true FROM old SEMI JOIN erased USING (idvisit)
     WHERE ${['id', 'time', 'idvisit'].map(isInside).join(' AND ')}`,
  );
  const { erased, repeated } = await session.row<{ erased: number; repeated: number }>(
    'SELECT count(DISTINCT idvisit) FILTER (is_erased) AS erased, count(DISTINCT idvisit) FILTER (NOT is_erased) AS repeated FROM leaving',
  );
  // Erasures are few. A file that lacks more may be a selection of rows.
  if (isComplete || erased <= Math.max(Math.min(10, repeated), repeated / 20)) return 0;
  await session.rows('DELETE FROM leaving WHERE is_erased');
  return repeated > 0 ? erased : 0;
}

async function rewriteFiles(
  { session, scratch }: NewDump,
  earlier: Copies,
  drafted: ReadonlySet<string>,
): Promise<Change[]> {
  const counts = await session.rows<{ filename: string; repeated: number; erased: number; total: number }>(
    `SELECT filename, count(*) FILTER (NOT is_erased) AS repeated, count(*) FILTER (is_erased) AS erased, any_value(total) AS total
     FROM leaving JOIN (SELECT filename, count(*) AS total FROM old GROUP BY filename) USING (filename) GROUP BY filename`,
  );
  const byPath = new Map(counts.map((count) => [count.filename, count]));
  const changes: Change[] = [];
  for (const file of earlier) {
    const { repeated = 0, erased = 0, total } = byPath.get(file.path) ?? {};
    if (total === undefined) continue;
    // A day keeps a file with no rows. With no file, it would look expired, and its figures would stay.
    const path = repeated + erased === total && drafted.has(dirname(file.key)) ? undefined : newPath(scratch);
    if (path) {
      await session.rows(
        `COPY (SELECT * EXCLUDE (file_row_number) FROM read_parquet(${sqlPath(file.path)}, hive_partitioning = false, file_row_number = true)
           ANTI JOIN (SELECT file_row_number FROM leaving WHERE filename = ${sqlString(file.path)}) USING (file_row_number)
         ) TO ${sqlString(path)} (${copyOptions(session.recipe)})`,
      );
    }
    changes.push({ ...file, repeated, erased, path });
  }
  return changes;
}
