import { writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { FolderStore } from './folder-store.ts';
import { isS3 } from './location.ts';
import type { Store } from './store.ts';
import { readRequired } from './store.ts';

export async function openStore(location: string): Promise<Store> {
  return isS3(location) ? new (await import('./s3-store.ts')).S3Store(location) : new FolderStore(location);
}

export async function openFile(location: string): Promise<{ store: Store; key: string }> {
  return { store: await openStore(dirname(location)), key: basename(location) };
}

/** Where a library can open the file. One on S3 is first copied to `copy`. */
export async function localPath(store: Store, key: string, copy: string): Promise<string> {
  if (!isS3(store.locate(key))) return store.locate(key);
  writeFileSync(copy, await readRequired(store, key));
  return copy;
}
