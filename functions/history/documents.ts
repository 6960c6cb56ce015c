// The archive's files: gzipped NDJSON with one document on each line, exactly as the index holds it.

import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { createGzip, type Gzip } from 'node:zlib';
import { loadXxhash } from '../identifiers/scope.ts';
import type { Store } from '../storage/store.ts';
import { ExpectedError } from '../support/errors.ts';
import { unzipStream } from '../support/text/gzip.ts';

/** A file of the archive is missing, or does not have its checksum. */
export class DamagedVersionError extends ExpectedError {
  override name = 'DamagedVersionError';
}

const LINE_END = '\n'.charCodeAt(0);
/** A file is held in memory while it is written or read. This is about 400,000 documents. */
const FILE_BYTES = 16 * 2 ** 20;

export const fileName = (bytes: Buffer): string => `${createHash('sha256').update(bytes).digest('hex')}.ndjson.gz`;

/** Takes chunks of whole lines, adds up their checksum, and stores them if it has a folder. */
export class PartWriter {
  readonly #folder: { readonly store: Store; readonly key: string } | undefined;
  readonly #files: string[] = [];
  #open: { gzip: Gzip; pieces: Buffer[]; bytes: number } | undefined;
  #sum = 0n;

  constructor(folder?: { readonly store: Store; readonly key: string }) {
    this.#folder = folder;
  }

  async add(chunk: Buffer): Promise<void> {
    // The compression runs on another thread, while this one hashes.
    const gzip = this.#folder && (this.#open ?? this.#start()).gzip;
    const hasRoom = gzip?.write(chunk) ?? true;
    const drained = gzip && !hasRoom && once(gzip, 'drain');
    const { h64Raw } = await loadXxhash();
    for (let start = 0, end = chunk.indexOf(LINE_END); end !== -1; end = chunk.indexOf(LINE_END, start)) {
      this.#sum += h64Raw(new Uint8Array(chunk.buffer, chunk.byteOffset + start, end - start));
      start = end + 1;
    }
    await drained;
    if ((this.#open?.bytes ?? 0) >= FILE_BYTES) await this.#close();
  }

  async end(): Promise<{ checksum: string; files: string[] }> {
    await this.#close();
    return { checksum: BigInt.asUintN(64, this.#sum).toString(16).padStart(16, '0'), files: this.#files };
  }

  #start(): { gzip: Gzip } {
    // Level 1 is three times as fast as the default, and its files are a fifth larger.
    const options = { level: 1, chunkSize: 2 ** 20, writableHighWaterMark: 2 ** 24 };
    const open = { gzip: createGzip(options), pieces: [] as Buffer[], bytes: 0 };
    open.gzip.on('data', (piece: Buffer) => {
      open.pieces.push(piece);
      open.bytes += piece.length;
    });
    this.#open = open;
    return open;
  }

  async #close(): Promise<void> {
    const open = this.#open;
    if (!open || !this.#folder) return;
    this.#open = undefined;
    await once(open.gzip.end(), 'end');
    const bytes = Buffer.concat(open.pieces);
    const name = fileName(bytes);
    await this.#folder.store.write(this.#folder.key + name, bytes);
    this.#files.push(name);
  }
}

/** Returns undefined if the file is missing or damaged. */
export async function readSoundFile(store: Store, key: string): Promise<Buffer | undefined> {
  const body = (await store.read(key))?.body;
  return body && key.endsWith(`/${fileName(body)}`) ? body : undefined;
}

export async function readFile(store: Store, key: string): Promise<Buffer> {
  const body = await readSoundFile(store, key);
  if (body) return body;
  throw new DamagedVersionError(`${store.locate(key)} is missing or damaged. The next sweep makes it again if it can.`);
}

/** Yields chunks of whole lines, of about `chunkBytes`. It yields nothing from a file with a wrong checksum. */
export async function* readChunks(store: Store, keys: readonly string[], chunkBytes: number): AsyncGenerator<Buffer> {
  for (const key of keys) {
    let [pieces, bytes] = [[] as Buffer[], 0];
    for await (const piece of unzipStream(Readable.from([await readFile(store, key)]), store.locate(key))) {
      bytes += piece.length;
      const end = bytes >= chunkBytes ? piece.lastIndexOf(LINE_END) + 1 : 0;
      if (end > 0) yield Buffer.concat([...pieces, piece.subarray(0, end)]);
      if (end > 0) [pieces, bytes] = [[], piece.length - end];
      pieces.push(piece.subarray(end));
    }
    if (bytes > 0) yield Buffer.concat(pieces);
  }
}

/** A document's `_id` is stored only if it differs from its field `id`. */
export const lineOf = (id: string, source: Readonly<Record<string, unknown>>): string =>
  JSON.stringify(source.id === id ? source : { _id: id, ...source });

/** Returns the id as JSON, and the document. */
export function parseLine(line: string): { id: string; json: string } {
  if (line.startsWith('{"id":"') && line.startsWith('","', 23)) return { id: line.slice(6, 24), json: line };
  const { _id, ...source } = JSON.parse(line) as Record<string, unknown>;
  return { id: JSON.stringify(_id ?? source.id), json: JSON.stringify(source) };
}
