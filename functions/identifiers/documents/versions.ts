import { IdTable } from './id-table.ts';

/** One document as the index holds it. */
export interface DocumentVersion {
  /** The hash of its JSON. */
  readonly hash: bigint;
  /** The number that OpenSearch gave to its last write. */
  readonly sequence: number;
}

export const VERSION_BYTES = 24;

export function packVersions(documents: readonly (DocumentVersion & { readonly id: string })[]): Buffer {
  const packed = Buffer.alloc(documents.length * VERSION_BYTES);
  const view = new DataView(packed.buffer, packed.byteOffset, packed.length);
  for (const [at, { id, hash, sequence }] of documents.entries()) {
    view.setBigUint64(at * VERSION_BYTES, BigInt(`0x${id}`));
    view.setBigUint64(at * VERSION_BYTES + 8, hash);
    view.setFloat64(at * VERSION_BYTES + 16, sequence);
  }
  return packed;
}

/** The versions of a period's documents, packed so that millions of them fit in a Lambda. */
export class DocumentVersions {
  readonly packed: Buffer;
  readonly #view: DataView;
  #table: IdTable | undefined;

  constructor(packed: Buffer) {
    this.packed = packed;
    this.#view = new DataView(packed.buffer, packed.byteOffset, packed.length);
  }

  get sequenceSum(): number {
    let sum = 0;
    for (let at = 0; at < this.packed.length; at += VERSION_BYTES) sum += this.#view.getFloat64(at + 16);
    return sum;
  }

  get(id: string): DocumentVersion | undefined {
    return /^[0-9a-f]{16}$/.test(id) ? this.find(BigInt(`0x${id}`)) : undefined;
  }

  find(id: bigint): DocumentVersion | undefined {
    this.#table ??= this.#index();
    const number = this.#table.find(id);
    if (number === undefined) return undefined;
    const at = number * VERSION_BYTES;
    return { hash: this.#view.getBigUint64(at + 8), sequence: this.#view.getFloat64(at + 16) };
  }

  #index(): IdTable {
    const table = new IdTable();
    for (let at = 0; at < this.packed.length; at += VERSION_BYTES) table.numberOf(this.#view.getBigUint64(at));
    return table;
  }
}
