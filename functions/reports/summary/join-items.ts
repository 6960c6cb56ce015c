// Joins the table `usage` with what is known about the items. That makes the tables `items` and `authors`.

import type { Catalogue } from '../../items/catalogue.ts';
import { type Database, readFiles, type SiteFile } from './database.ts';

const FIELDS = { title: 'VARCHAR', authors: 'VARCHAR[]', type: 'VARCHAR', sets: 'VARCHAR[]', owner: 'BIGINT' };

/** A work may have thousands of authors, and DuckDB cannot spill such lists. So those are read again, straight into rows. */
const IS_LONG = 'len(authors) > 50';

export async function joinItems(database: Database, catalogue: Catalogue, sites: readonly number[]): Promise<void> {
  const { connection, columns, sums } = database;
  const files: SiteFile[] = [];
  for (const [at, site] of sites.entries()) {
    for await (const path of describe(database, catalogue, site, at)) files.push({ site: at, path });
  }
  const read = (some: readonly SiteFile[]): string => readFiles(some, { id: 'VARCHAR', ...FIELDS }, ['*']);
  const onUsage = 'AS described ON described.site = usage.site AND id = identifier';
  const nulls = Object.entries(FIELDS).map(([name, type]) => `NULL::${type} AS ${name}`);
  await connection.run(
    files.length === 0
      ? `CREATE VIEW items AS SELECT *, false AS isKnown, ${nulls}, NULL AS longIn FROM usage`
      : `CREATE TABLE items AS SELECT usage.*, id IS NOT NULL AS isKnown, ${Object.keys(FIELDS)}, longIn
        FROM usage LEFT JOIN (SELECT * REPLACE (if(${IS_LONG}, NULL, authors) AS authors), if(${IS_LONG}, file, NULL) AS longIn
          FROM (${read(files)})) ${onUsage}`,
  );
  const found = await database.rows<{ at: number }>('SELECT DISTINCT longIn AS at FROM items WHERE longIn >= 0');
  const long = `UNION ALL SELECT usage.site, author, ${columns} FROM usage JOIN (SELECT site, id, unnest(authors) AS author
    FROM (${read(found.map(({ at }) => files[at] as SiteFile))}) WHERE ${IS_LONG}) ${onUsage}`;
  await connection.run(`CREATE TABLE authors AS SELECT site, author, count(*) AS items, ${sums}
    FROM (SELECT site, unnest(authors) AS author, ${columns} FROM items WHERE isKnown ${found.length > 0 ? long : ''})
    GROUP BY ALL`);
}

/** DuckDB holds up to 2,048 lines of a file at once, however long they are. */
const FILE_CHARACTERS = 2 ** 21;
const LOOK_UPS_AT_ONCE = 128;

/** Yields files of JSON lines that describe the site's items. Where it can, DuckDB gets the harvest's files as they are. */
async function* describe(database: Database, catalogue: Catalogue, site: number, at: number): AsyncGenerator<string> {
  if (catalogue.exampleAt(site) === undefined) return;
  const list = catalogue.onlySourceOf(site);
  if (list) {
    for await (const part of list.files()) yield database.save(part, 'ndjson.gz');
    return;
  }
  let lines = '';
  const used = await database.connection.stream(`SELECT identifier FROM usage WHERE site = ${at} ORDER BY identifier`);
  for await (const chunk of used) {
    for (const all = chunk.getColumnValues(0) as string[]; all.length > 0; ) {
      const ids = all.splice(0, LOOK_UPS_AT_ONCE);
      for (const [row, item] of (await catalogue.lookUp(site, ids)).entries()) {
        if (item) lines += `${JSON.stringify({ ...item, id: ids[row] })}\n`;
        if (lines.length < FILE_CHARACTERS) continue;
        yield database.save(lines, 'ndjson');
        lines = '';
      }
    }
  }
  if (lines) yield database.save(lines, 'ndjson');
}
