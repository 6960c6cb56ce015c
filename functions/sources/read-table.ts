import type { SourceTable } from '../config/source-uri.ts';
import { openFile } from '../storage/open-store.ts';
import { ConfigError } from '../support/errors.ts';
import { type SourceRow, toSourceRow } from './source.ts';

/** Reads the whole table, which has a few hundred rows. Each driver is loaded only when it is needed. */
export async function readSourceTable(table: SourceTable): Promise<SourceRow[]> {
  return (await readRecords(table)).map(toSourceRow);
}

async function readRecords(table: SourceTable): Promise<Record<string, unknown>[]> {
  if ('host' in table) return (await import('./database-server.ts')).querySourceServer(table);
  if (table.kind === 'sqlite') return (await import('./sqlite-file.ts')).querySqlite(table.location);

  const { store, key } = await openFile(table.location);
  const file = await store.read(key);
  if (!file) {
    throw new ConfigError(`The source export ${table.location} does not exist. Check SQLALCHEMY_DATABASE_URI.`);
  }
  return (await import('./export-file.ts')).parseSourceExport(file.body, table);
}
