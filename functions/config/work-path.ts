// The default work store. It holds the archive, so it must be found again when the cluster's address changes, and a
// test config must never get production's. So each store notes the config file and the cluster that it belongs to.

import { existsSync, mkdirSync, readdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { digestOf } from '../support/digest.ts';
import { orUndefined } from '../support/errors.ts';
import type { SearchSettings } from './search-settings.ts';

const OWNER_FILE = 'owner.json';

export interface WorkOwner {
  readonly formatVersion: 1;
  readonly configFile: string;
  /** The cluster's address and the index prefix. */
  readonly indices: string | undefined;
}

export function defaultWorkStore(
  file: string,
  { url, indexPrefix }: SearchSettings,
): { workPath: string; workOwner: WorkOwner } {
  const state = join(process.env.XDG_STATE_HOME || join(homedir(), '.local', 'state'), 'usage-stats');
  const configFile = existsSync(file) ? realpathSync(file) : resolve(file);
  const owner = { formatVersion: 1, configFile, indices: url && `${url} ${indexPrefix}` } as const;
  const stores = (existsSync(state) ? readdirSync(state) : []).map((name) => {
    return { path: join(state, name), ...readOwner(join(state, name)) };
  });
  // Two config files for the same indices share their leases and their archive.
  const found =
    stores.find((store) => store.configFile === configFile) ??
    stores.find((store) => url && store.indices === owner.indices);
  const named = (key: string): string => join(state, `${indexPrefix}-${digestOf(key, 8)}`);
  // Earlier releases named the store after the cluster.
  const path = found?.path ?? (url && !readOwner(named(url)) ? named(url) : named(`${url} ${configFile}`));
  return { workPath: path, workOwner: owner };
}

/** The first config file that writes to a default store owns it, for as long as that file exists. */
export function claimWorkStore({ workPath, workOwner }: { workPath: string; workOwner?: WorkOwner | undefined }): void {
  if (!workOwner) return;
  const current = readOwner(workPath);
  const isOurs = current?.configFile === workOwner.configFile;
  if (isOurs ? current.indices === workOwner.indices : current && existsSync(current.configFile)) return;
  mkdirSync(workPath, { recursive: true });
  writeFileSync(join(workPath, OWNER_FILE), JSON.stringify(workOwner));
}

const readOwner = (path: string): WorkOwner | undefined =>
  orUndefined(() => JSON.parse(readFileSync(join(path, OWNER_FILE), 'utf8')) as WorkOwner);
