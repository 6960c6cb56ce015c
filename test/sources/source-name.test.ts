import sqlite from 'node-sqlite3-wasm';
import { expect, test } from 'vitest';
import { readSourceTable } from '../../functions/sources/read-table.ts';
import { pickSource, sourceName } from '../../functions/sources/source.ts';
import { sourceRow, Workspace } from '../support/workspace.ts';

const writers = {
  'sources.json': (workspace, row) => workspace.setSources([row]),
  'sources.csv': (workspace, row) => workspace.write('sources.csv', `${Object.keys(row)}\n${Object.values(row)}\n`),
  'sqlite:///sources.db': (workspace, row) => {
    const database = new sqlite.Database(workspace.path('sources.db'));
    database.exec(`CREATE TABLE source (${Object.keys(row)})`);
    database.run(`INSERT INTO source VALUES (${Object.keys(row).map(() => '?')})`, Object.values(row));
    database.close();
  },
};

test.each(Object.entries(writers))('in %s the name is optional, and changes no source', async (uri, write) => {
  const read = (row) => {
    const workspace = new Workspace({ config: { USAGE_STATS_DB: { SQLALCHEMY_DATABASE_URI: uri } } });
    write(workspace, row);
    return readSourceTable(workspace.settings.sources);
  };
  const [named, unnamed] = [await read(sourceRow({ name: ' Río  Uno' })), await read(sourceRow())];
  expect([sourceName(named, 7), sourceName(unnamed, 7)]).toEqual(['Río Uno', undefined]);
  expect(pickSource(named, 7)).toEqual(pickSource(unnamed, 7));
});
