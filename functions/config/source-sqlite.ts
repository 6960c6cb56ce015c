import { readFileSync, statSync } from 'node:fs';
import initSqlJs from 'sql.js';
import { ConfigError, messageOf } from '../errors.ts';
import { SOURCE_COLUMNS } from './source.ts';

/** Works on a copy in memory, so the file is never locked or written, and may lie in a read-only folder. */
export async function querySqlite(file: string): Promise<Record<string, unknown>[]> {
  const sqlite = await initSqlJs();
  try {
    if (statSync(`${file}-wal`, { throwIfNoEntry: false })?.size) {
      throw new Error('its latest changes are still in the -wal file; run PRAGMA wal_checkpoint(TRUNCATE) on it');
    }
    const database = new sqlite.Database(readFileSync(file));
    try {
      const [result] = database.exec(`SELECT ${SOURCE_COLUMNS.join(', ')} FROM source`);
      return (result?.values ?? []).map((row) => Object.fromEntries(SOURCE_COLUMNS.map((name, at) => [name, row[at]])));
    } finally {
      database.close();
    }
  } catch (error) {
    throw new ConfigError(
      `Cannot read the source table in ${file} (${messageOf(error)}). Check SQLALCHEMY_DATABASE_URI.`,
    );
  }
}
