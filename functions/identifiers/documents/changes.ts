import { loadXxhash } from '../scope.ts';
import { ID_START } from './document-writer.ts';
import { type DocumentVersions, VERSION_BYTES } from './versions.ts';

export interface DocumentLine {
  readonly id: string;
  readonly json: string;
}

interface Changes {
  readonly changed: readonly DocumentLine[];
  readonly unchanged: number;
  /** The packed versions of the whole chunk, given the sequence numbers that the changed documents got. */
  versionsAfter(sequences: readonly number[]): Buffer;
}

const LINE_END = '\n'.charCodeAt(0);

/** Compares a chunk with the known versions. Only a changed document is turned into a string. */
export async function findChanges(chunk: Buffer, known: DocumentVersions | undefined): Promise<Changes> {
  const { h64Raw } = await loadXxhash();
  const ends: number[] = [];
  for (let end = chunk.indexOf(LINE_END); end !== -1; end = chunk.indexOf(LINE_END, end + 1)) ends.push(end);
  const packed = Buffer.alloc(ends.length * VERSION_BYTES);
  const view = new DataView(packed.buffer, packed.byteOffset, packed.length);
  const changed: DocumentLine[] = [];
  const places: number[] = [];

  for (let line = 0, start = 0; line < ends.length; start = (ends[line++] as number) + 1) {
    const [at, end] = [line * VERSION_BYTES, ends[line] as number];
    for (let byte = 0, digit = start + ID_START; byte < 8; byte++) {
      packed[at + byte] = (hexValue(chunk[digit++] as number) << 4) | hexValue(chunk[digit++] as number);
    }
    const hash = h64Raw(new Uint8Array(chunk.buffer, chunk.byteOffset + start, end - start));
    view.setBigUint64(at + 8, hash);
    const version = known?.find(view.getBigUint64(at));
    if (version?.hash === hash) view.setFloat64(at + 16, version.sequence);
    else {
      changed.push(documentLine(chunk.toString('utf8', start, end)));
      places.push(at);
    }
  }

  const versionsAfter = (sequences: readonly number[]): Buffer => {
    for (const [position, at] of places.entries()) view.setFloat64(at + 16, sequences[position] ?? 0);
    return packed;
  };
  return { changed, unchanged: ends.length - changed.length, versionsAfter };
}

/** Works for the character codes of 0-9 and a-f. */
const hexValue = (code: number): number => (code & 15) + 9 * (code >> 6);

export const documentLine = (json: string): DocumentLine => ({ id: json.slice(ID_START, ID_START + 16), json });
