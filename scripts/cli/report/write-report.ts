import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { COMPARISON_FILE } from '../../../functions/rollout/comparison/report.ts';
import { RECORD_FILE } from '../../../functions/run/record.ts';
import { FolderStore } from '../../../functions/storage/folder-store.ts';
import { InputError } from '../../../functions/support/errors.ts';
import { comparisonPage } from './comparison/comparison-page.ts';
import { type Page, renderPage } from './page/page.ts';
import { entriesOf } from './read-stored.ts';
import { runsPage } from './runs/runs-page.ts';
import { readSites } from './runs/sites.ts';

const REPORT_FILE = 'report.html';
const REMEDY = 'Name the folder that --out of run, backfill or compare wrote.';

/** Writes the page for the output of a run, a backfill or a comparison, beside that output. Returns its path. */
export async function writeReport(folder: string): Promise<string> {
  const path = resolve(folder);
  if (!existsSync(path)) throw new InputError(`${path} does not exist. ${REMEDY}`);
  if (basename(path) === RECORD_FILE) return writeReport(dirname(path));
  const isFile = statSync(path).isFile();
  const store = new FolderStore(isFile ? dirname(path) : path);
  // A comparison file gets its own page name, so it does not replace the report of runs in the same folder.
  const name = isFile ? `${basename(path, '.json')}.html` : REPORT_FILE;
  await store.write(name, renderPage(isFile ? comparisonPage([path]) : await pageOf(path)));
  return store.locate(name);
}

async function pageOf(folder: string): Promise<Page> {
  const sites = readSites(folder);
  if (sites.length > 0) return runsPage(sites);
  // The comparison of one site is in the folder itself. With several sites, each has a sub-folder.
  for (const folders of [[folder], entriesOf(folder)]) {
    const paths = folders.map((one) => join(one, COMPARISON_FILE)).filter(existsSync);
    if (paths.length > 0) return comparisonPage(paths);
  }
  throw new InputError(`${folder} holds no ${RECORD_FILE} and no ${COMPARISON_FILE}. ${REMEDY}`);
}
