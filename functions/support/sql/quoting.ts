// Athena and DuckDB quote alike: a doubled quote is the only escape, and a backslash is an ordinary character.

export const sqlString = (text: string): string => `'${text.replaceAll("'", "''")}'`;

export const sqlName = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** A path for DuckDB to read, which would take these characters for a glob. */
export const sqlPath = (path: string, glob = ''): string => sqlString(path.replace(/[*?[]/g, '[$&]') + glob);
