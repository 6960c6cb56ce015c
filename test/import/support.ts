import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parse } from 'csv-parse/sync';
import { stringify } from 'yaml';
import { importFiles } from '../../functions/import/import-files.ts';
import { loadRecipe } from '../../functions/import/recipe.ts';
import { FolderStore } from '../../functions/storage/folder-store.ts';
import { withConnection } from '../../functions/support/sql/duckdb.ts';
import { temporaryFolder } from '../support/workspace.ts';

export const example = (name) => resolve(import.meta.dirname, `../../recipes/examples/${name}.yaml`);

export const query = async (sql) => (await withConnection((connection) => connection.runAndReadAll(sql))).getRowsJson();

/** A folder with a recipe, given by name or as an object, and a lake to import into. */
export class Importer {
  folder = temporaryFolder();
  lake = new FolderStore(join(this.folder, 'lake'));

  constructor(recipe) {
    this.recipe = typeof recipe === 'string' ? recipe : this.write('recipe.yaml', stringify(recipe));
  }

  write(name, content) {
    writeFileSync(join(this.folder, name), content);
    return join(this.folder, name);
  }

  /** Takes one file's content, or several by name. */
  async import(content, { lake = this.lake, ...options } = {}) {
    const files = typeof content === 'string' || Buffer.isBuffer(content) ? { 'in.csv': content } : content;
    const paths = Object.entries(files).map(([name, bytes]) => this.write(name, bytes));
    return importFiles(loadRecipe(this.recipe), paths, lake, { rejects: join(this.folder, 'rejects.csv'), ...options });
  }

  async keys() {
    return (await this.lake.list('')).map(({ key }) => key).filter((key) => key.endsWith('.parquet'));
  }

  rows(columns = '*') {
    return query(`SELECT ${columns} FROM '${this.lake.locate('**/*.parquet')}' ORDER BY ALL`);
  }

  /** Each is the line, the reason and the recipe's columns. */
  rejects() {
    const file = join(this.folder, 'rejects.csv');
    return existsSync(file) ? parse(readFileSync(file), { from: 2 }).map(([, line, ...rest]) => [+line, ...rest]) : [];
  }
}

/** The rows that a recipe makes of a file. */
export async function imported(recipe, content, options = {}) {
  const importer = new Importer(recipe);
  await importer.import(content, options);
  return importer.rows();
}
