// A file is known to be gzipped by its first bytes, whatever its name. Other files pass through as they are.

import { pipeline } from 'node:stream';
import { createGunzip, gunzipSync } from 'node:zlib';
import { ConfigError, messageOf } from '../errors.ts';

/** Enough for any byte-order mark. */
const HEAD_BYTES = 4;

export const isGzip = (head: Buffer): boolean => head[0] === 0x1f && head[1] === 0x8b;

export function unzip(bytes: Buffer, file: string): Buffer {
  try {
    return isGzip(bytes) ? gunzipSync(bytes) : bytes;
  } catch (error) {
    throw explain(error, file);
  }
}

/** The first piece is long enough to detect the encoding. */
export async function* unzipStream(
  source: AsyncIterable<Buffer>,
  file: string,
  onGzip?: () => void,
): AsyncGenerator<Buffer> {
  const pieces = withWholeHead(source);
  try {
    const { value: head = Buffer.alloc(0) } = await pieces.next();
    const whole = (async function* () {
      yield head;
      yield* pieces;
    })();
    if (!isGzip(head)) return yield* whole;
    onGzip?.();
    // A failure on either side destroys the last stream, and so reaches its reader.
    yield* withWholeHead(pipeline(whole, createGunzip({ chunkSize: 256 * 1024 }), () => {}));
  } catch (error) {
    throw explain(error, file);
  } finally {
    await pieces.return(undefined);
  }
}

async function* withWholeHead(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer, undefined> {
  let head: Buffer | undefined = Buffer.alloc(0);
  for await (const piece of source) {
    head &&= Buffer.concat([head, piece]);
    if (head && head.length < HEAD_BYTES) continue;
    yield head ?? piece;
    head = undefined;
  }
  if (head) yield head;
}

function explain(error: unknown, file: string): unknown {
  if (!String((error as NodeJS.ErrnoException).code).startsWith('Z_')) return error;
  return new ConfigError(`${file} is a damaged or unfinished gzip file (${messageOf(error)}). Copy it again.`);
}
