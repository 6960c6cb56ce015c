import { unzipStream } from '../support/text/gzip.ts';
import type { Store } from './store.ts';

const LINE_END = '\n'.charCodeAt(0);

/** Streams files with one JSON value on each line, in batches. They may be gzipped. */
export async function* readJsonLines<Row>(
  store: Store,
  keys: readonly (string | Promise<string>)[],
): AsyncGenerator<Row[]> {
  for await (const key of keys) {
    for await (const chunk of wholeLines(store.stream(key), store.locate(key))) yield parseLines(chunk);
  }
}

/** Streams a file in chunks of whole lines. A chunk does not have the end of its last line. */
export async function* wholeLines(bytes: AsyncIterable<Buffer>, file: string): AsyncGenerator<Buffer> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const piece of unzipStream(bytes, file)) {
    const end = piece.lastIndexOf(LINE_END);
    if (end !== -1) yield Buffer.concat([rest, piece.subarray(0, end)]);
    rest = end === -1 ? Buffer.concat([rest, piece]) : piece.subarray(end + 1);
  }
  if (rest.length > 0) yield rest;
}

/** One call for many lines is much faster than a call for each. JSON never has a line break inside a value. */
const parseLines = <Row>(lines: Buffer): Row[] => JSON.parse(`[${lines.toString().replaceAll('\n', ',')}]`) as Row[];
