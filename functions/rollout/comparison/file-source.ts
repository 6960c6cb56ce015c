import { basename, dirname } from 'node:path';
import { FolderStore } from '../../storage/folder-store.ts';
import { readJsonLines } from '../../storage/json-lines.ts';
import { InputError, messageOf } from '../../support/errors.ts';
import type { DocumentSource } from './compare.ts';
import type { Document, Stored } from './document.ts';

/** Reads a file with one document on each line. The file may be gzipped. */
export const fileSource = (path: string): DocumentSource => ({ name: path, read: () => readFile(path) });

async function* readFile(path: string): AsyncGenerator<Stored[]> {
  try {
    for await (const documents of readJsonLines<Document | null>(new FolderStore(dirname(path)), [basename(path)])) {
      yield documents.map((document) => {
        if (typeof document?.id !== 'string') throw new Error('a line has no id');
        return { id: document.id, document };
      });
    }
  } catch (error) {
    throw new InputError(`Cannot read ${path} (${messageOf(error)}). Name a file with one JSON document a line.`);
  }
}
