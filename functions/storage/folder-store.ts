import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { sortedBy } from '../support/lists.ts';
import { replaceWhole } from '../support/write-whole.ts';
import type { FolderLevel, Store, StoredObject } from './store.ts';

/** A lock is held for microseconds, so a lock of this age was left by a killed process. */
const ABANDONED_LOCK_MS = 10_000;

const tagOf = (body: Buffer): string => createHash('sha1').update(body).digest('hex');
const statOf = (path: string): fs.Stats | undefined => fs.statSync(path, { throwIfNoEntry: false });

/** Small operations are synchronous: they take microseconds, and the thread pool is busy with DuckDB's queries. */
export class FolderStore implements Store {
  readonly #root: string;

  constructor(root: string) {
    this.#root = root;
  }

  locate(key: string): string {
    return join(this.#root, key);
  }

  async list(prefix: string): Promise<StoredObject[]> {
    return statOf(this.locate(prefix)) ? sortedBy(this.#walk(prefix), ({ key }) => key) : [];
  }

  async listLevel(prefix: string): Promise<FolderLevel> {
    const folder = prefix.slice(0, prefix.lastIndexOf('/') + 1);
    const level: FolderLevel = { files: [], folders: [] };
    const path = this.locate(folder);
    for (const entry of statOf(path)?.isDirectory() ? fs.readdirSync(path, { withFileTypes: true }) : []) {
      const key = folder + entry.name;
      if (!key.startsWith(prefix)) continue;
      // Each site lists the folders of all sites, so we do not ask about each folder again.
      const stats = entry.isDirectory() ? undefined : statOf(this.locate(key));
      if ((stats ?? entry).isDirectory()) level.folders.push(`${key}/`);
      else if (stats) level.files.push(describe(key, stats));
    }
    return level;
  }

  async stat(key: string): Promise<StoredObject | undefined> {
    const stats = statOf(this.locate(key));
    return stats?.isFile() ? describe(key, stats) : undefined;
  }

  async read(key: string): Promise<{ body: Buffer; tag: string } | undefined> {
    const body = readIfPresent(this.locate(key));
    return body && { body, tag: tagOf(body) };
  }

  async readRange(key: string, start: number, end: number): Promise<Buffer> {
    const file = fs.openSync(this.locate(key), 'r');
    try {
      const bytes = Buffer.allocUnsafe(end - start);
      return bytes.subarray(0, fs.readSync(file, bytes, 0, bytes.length, start));
    } finally {
      fs.closeSync(file);
    }
  }

  stream(key: string): AsyncIterable<Buffer> {
    return fs.createReadStream(this.locate(key), { highWaterMark: 100 * 1024 });
  }

  async write(key: string, body: string | Uint8Array): Promise<void> {
    await replaceWhole(this.locate(key), (draft) => fs.writeFileSync(draft, body));
  }

  async writeIf(key: string, body: string, tag: string | undefined): Promise<boolean> {
    const path = this.locate(key);
    const lock = join(dirname(path), `.${basename(path)}.lock`);
    fs.mkdirSync(dirname(path), { recursive: true });
    while (!tryLock(lock)) await sleep(10);
    try {
      const current = readIfPresent(path);
      if ((current && tagOf(current)) !== tag) return false;
      await replaceWhole(path, (draft) => fs.writeFileSync(draft, body));
      return true;
    } finally {
      fs.rmSync(lock, { force: true });
    }
  }

  async put(key: string, localPath: string): Promise<void> {
    await replaceWhole(this.locate(key), (draft) => fs.copyFileSync(localPath, draft));
  }

  async remove(keys: readonly string[]): Promise<void> {
    for (const key of keys) fs.rmSync(this.locate(key), { force: true });
  }

  *#walk(prefix: string): Generator<StoredObject> {
    for (const name of fs.readdirSync(this.locate(prefix))) {
      const stats = statOf(this.locate(prefix + name));
      if (stats?.isDirectory()) yield* this.#walk(`${prefix}${name}/`);
      else if (stats) yield describe(prefix + name, stats);
    }
  }
}

function describe(key: string, { size, mtimeMs }: fs.Stats): StoredObject {
  return { key, size, version: `${size}-${mtimeMs}`, modifiedAt: mtimeMs };
}

function readIfPresent(path: string): Buffer | undefined {
  return statOf(path) && fs.readFileSync(path);
}

function tryLock(lock: string): boolean {
  try {
    fs.writeFileSync(lock, '', { flag: 'wx' });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    if (Date.now() - (statOf(lock)?.mtimeMs ?? Date.now()) > ABANDONED_LOCK_MS) fs.rmSync(lock, { force: true });
    return false;
  }
}
