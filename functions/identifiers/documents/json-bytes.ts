import type { Metric } from '../../config/rules.ts';

/** A buffer that grows when bytes are appended. */
export class ByteWriter {
  bytes = Buffer.allocUnsafe(0);
  length = 0;

  /** Makes room for `count` more bytes, and returns the buffer to write them to. */
  reserve(count: number): Buffer {
    if (this.length + count > this.bytes.length) {
      const larger = Buffer.allocUnsafe(Math.ceil(1.5 * (this.length + count)));
      this.bytes.copy(larger, 0, 0, this.length);
      this.bytes = larger;
    }
    return this.bytes;
  }

  /** Returns the offset of the appended piece. */
  append(piece: Uint8Array): number {
    this.reserve(piece.length).set(piece, this.length);
    this.length += piece.length;
    return this.length - piece.length;
  }

  /** Returns the written bytes, and empties the buffer. */
  take(): Buffer {
    const written = this.bytes.subarray(0, this.length);
    this.bytes = Buffer.allocUnsafe(this.bytes.length);
    this.length = 0;
    return written;
  }
}

export const ZERO = '0'.charCodeAt(0);

/** JSON text with a count for each metric in it. Nearly all counts have one digit, which is written into a prepared copy. */
export class CountsTemplate {
  readonly #render: (counts: readonly number[]) => string;
  readonly #ready: Buffer;
  readonly #places: readonly number[];

  constructor(before: string, metrics: readonly Metric[], after: string) {
    const keys = metrics.map(({ name }) => `,${JSON.stringify(name)}:`);
    this.#render = (counts) => keys.reduce((text, key, at) => `${text}${key}${counts[at] ?? 0}`, before) + after;
    this.#ready = Buffer.from(this.#render([]));
    this.#places = keys.map((_, at) => Buffer.byteLength(before + keys.slice(0, at + 1).join('0')));
  }

  write(out: ByteWriter, counts: readonly number[]): void {
    const start = out.append(this.#ready);
    for (let at = 0; at < counts.length; at++) {
      const count = counts[at] as number;
      if (count > 9) {
        const text = this.#render(counts);
        out.length = start;
        // A UTF-16 unit takes at most three bytes.
        out.length += out.reserve(3 * text.length).write(text, start);
        return;
      }
      out.bytes[start + (this.#places[at] as number)] = ZERO + count;
    }
  }
}
