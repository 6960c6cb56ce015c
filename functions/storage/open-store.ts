import { basename, dirname } from 'node:path';
import { FolderStore } from './folder-store.ts';
import { isS3 } from './location.ts';
import type { Store } from './store.ts';

export async function openStore(location: string): Promise<Store> {
  return isS3(location) ? new (await import('./s3-store.ts')).S3Store(location) : new FolderStore(location);
}

export async function openFile(location: string): Promise<{ store: Store; key: string }> {
  return { store: await openStore(dirname(location)), key: basename(location) };
}
