// Athena and DuckDB quote in the same way: a doubled quote is the only escape, and a backslash is an ordinary
// character.

export const sqlString = (text: string): string => `'${text.replaceAll("'", "''")}'`;

export const sqlName = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** A path for DuckDB to read, with its glob characters escaped. */
export const sqlPath = (path: string, glob = ''): string => sqlString(path.replace(/[*?[]/g, '[$&]') + glob);
