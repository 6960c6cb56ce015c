// The one reader for text that people saved. For any compression, encoding and line ends, it returns UTF-8 with LF.

import { isAscii, isUtf8 } from 'node:buffer';
import { ConfigError } from '../errors.ts';
import { unzip, unzipStream } from './gzip.ts';

/** For config.ini, recipes, map files and the rows of a CSV import. */
export const MAX_LINE_BYTES = 2 ** 20;

const LF = 0x0a;
const CR = 0x0d;

export interface TextOptions {
  /** A label that `TextDecoder` knows. Without it: UTF-16, UTF-8 or Windows-1252, as the bytes show. */
  readonly encoding?: string | undefined;
  readonly maxLineBytes?: number;
}

export const lineFault = (file: string, line: number, fault: string): ConfigError =>
  new ConfigError(`${file}, line ${line}: ${fault}`);

/** The text of a small file. */
export function decodeText(bytes: Buffer, file = 'The file', options: TextOptions = {}): string {
  const reader = new TextReader(file, options);
  return `${reader.take(unzip(bytes, file))}${reader.end()}`;
}

/** The lines of a block from a `TextReader`. */
export const linesOf = (block: Buffer): string[] => block.toString().replace(/\n$/, '').split('\n');

export class TextReader {
  /** Unknown while the text is all ASCII. */
  encoding: string | undefined;
  /** The number of lines returned so far. */
  lines = 0;
  /** Whether the bytes were returned unchanged, except for a byte-order mark. */
  isVerbatim = true;
  /** Whether a CR with no LF was read as a line end. */
  hasLoneCr = false;
  readonly #file: string;
  readonly #maxLineBytes: number;
  #decoder: InstanceType<typeof TextDecoder> | null | undefined;
  #rest: Buffer = Buffer.alloc(0);

  constructor(file: string, { encoding, maxLineBytes = MAX_LINE_BYTES }: TextOptions = {}) {
    this.#file = file;
    this.#maxLineBytes = maxLineBytes;
    this.encoding = encoding;
  }

  /** The text of a large file, in blocks of whole lines. */
  async *blocks(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    const onGzip = (): void => {
      this.isVerbatim = false;
    };
    for await (const bytes of unzipStream(source, this.#file, onGzip)) {
      const block = this.take(bytes);
      if (block.length > 0) yield block;
    }
    const last = this.end();
    if (last.length > 0) yield last;
  }

  /** Takes the next bytes, and returns the lines that they complete. */
  take(bytes: Buffer): Buffer {
    if (this.#decoder === undefined) this.#decoder = this.#decoderFor(bytes);
    const decoded = this.#decoder ? Buffer.from(this.#decoder.decode(bytes, { stream: true })) : bytes;
    const text = Buffer.concat([this.#rest, decoded]);
    // A CR at the very end may be the first half of a CRLF.
    const end = Math.max(text.lastIndexOf(LF), text.subarray(0, -1).lastIndexOf(CR)) + 1;
    const block = this.#normalise(text.subarray(0, end));
    this.#rest = text.subarray(end);
    if (this.#rest.length > this.#maxLineBytes + 1) throw this.#tooLong();
    return block;
  }

  /** Returns the last line, if it has no line end. */
  end(): Buffer {
    if (this.#decoder?.decode()) throw this.#fault(1, 'the file ends in the middle of a character. Save it again.');
    // DOS ends a file with Ctrl-Z.
    if (this.#rest.at(-1) !== 0x1a) return this.#normalise(this.#rest);
    this.isVerbatim = false;
    return this.#normalise(this.#rest.subarray(0, -1));
  }

  /** UTF-8 needs no decoder, and Windows-1252 is detected only at the first non-ASCII byte. */
  #decoderFor(head: Buffer): InstanceType<typeof TextDecoder> | null {
    const [first, second] = head;
    if (head.toString('hex', 0, 3) === 'efbbbf') this.encoding = 'utf-8';
    else if ((first === 0xff && second === 0xfe) || (first && second === 0)) this.encoding = 'utf-16le';
    else if ((first === 0xfe && second === 0xff) || (first === 0 && second)) this.encoding = 'utf-16be';
    if (!this.encoding || this.encoding === 'utf-8') return null;
    this.isVerbatim = false;
    return new TextDecoder(this.encoding);
  }

  #normalise(bytes: Buffer): Buffer {
    // As Latin-1 a character is a byte, and string searches are much faster than buffer searches.
    const saved = bytes.toString('latin1');
    const unmarked = this.lines === 0 ? saved.replace(/^(\xef\xbb\xbf)+/, '') : saved;
    const text = unmarked.includes('\r') ? unmarked.replace(/\r{0,2}\n|\r/g, '\n') : unmarked;
    if (text !== unmarked) this.isVerbatim = false;
    this.hasLoneCr ||= text !== unmarked && /\r(?![\r\n])/.test(unmarked);
    const nul = text.indexOf('\0');
    if (nul !== -1) {
      throw this.#fault(text.slice(0, nul).split('\n').length, 'this is not plain text. Save it as UTF-8 text or CSV.');
    }
    const block = this.#toUtf8(text === saved ? bytes : Buffer.from(text, 'latin1'), text);
    for (let start = 0; start < text.length; this.lines += 1) {
      const end = text.indexOf('\n', start) + 1 || text.length + 1;
      if (end - 1 - start > this.#maxLineBytes) throw this.#tooLong();
      start = end;
    }
    return block;
  }

  #toUtf8(bytes: Buffer, latin1: string): Buffer {
    if (this.#decoder || isAscii(bytes)) return bytes;
    this.encoding ??= isUtf8(Buffer.from(/[\x80-\xff].*/.exec(latin1)?.[0] ?? '', 'latin1')) ? 'utf-8' : 'windows-1252';
    if (this.encoding === 'utf-8' && isUtf8(bytes)) return bytes;
    const fits = (line: string): boolean =>
      !/[\x80-\xff]/.test(line) ||
      (isUtf8(Buffer.from(line, 'latin1'))
        ? this.encoding === 'utf-8'
        : this.encoding !== 'utf-8' && !/[\x81\x8d\x8f\x90\x9d]/.test(line));
    const badLine = latin1.split('\n').findIndex((line) => !fits(line));
    if (badLine !== -1) {
      throw this.#fault(badLine + 1, 'the file is neither all UTF-8 nor all Windows-1252. Save it as UTF-8.');
    }
    this.isVerbatim = false;
    // Without `stream`, some releases of Node decode this as Latin-1.
    return Buffer.from(new TextDecoder('windows-1252').decode(bytes, { stream: true }));
  }

  #tooLong(): ConfigError {
    return this.#fault(1, `the line is longer than ${this.#maxLineBytes} bytes. Check that this is the right file.`);
  }

  #fault(lineOffset: number, fault: string): ConfigError {
    return lineFault(this.#file, this.lines + lineOffset, fault);
  }
}
