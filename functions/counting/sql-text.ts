// Athena and DuckDB quote alike: a doubled quote is the only escape, and a backslash is an ordinary character.

export const sqlString = (text: string): string => `'${text.replaceAll("'", "''")}'`;

export const sqlName = (name: string): string => `"${name.replaceAll('"', '""')}"`;
