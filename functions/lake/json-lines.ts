import { pipeline, Readable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { createGunzip } from 'node:zlib';
import type { Store } from './store.ts';

/** Streams files that hold a JSON value a line, in batches. A name that ends in `.gz` is unzipped. */
export async function* readJsonLines<Row>(store: Store, keys: readonly string[]): AsyncGenerator<Row[]> {
  for (const key of keys) {
    const bytes = key.endsWith('.gz') ? gunzip(store.stream(key)) : store.stream(key);
    const decoder = new StringDecoder();
    let rest = '';
    for await (const piece of bytes) {
      const text = rest + decoder.write(piece);
      const end = text.lastIndexOf('\n') + 1;
      rest = text.slice(end);
      yield parseLines(text.slice(0, end));
    }
    yield parseLines(rest);
  }
}

/** One call for many lines is much faster than a call for each. JSON never has a line break inside a value. */
const parseLines = <Row>(lines: string): Row[] => JSON.parse(`[${lines.trim().replaceAll('\n', ',')}]`) as Row[];

function gunzip(bytes: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  // A failure on either side destroys the last stream, and so reaches its reader.
  return pipeline(Readable.from(bytes), createGunzip({ chunkSize: 256 * 1024 }), () => {});
}
