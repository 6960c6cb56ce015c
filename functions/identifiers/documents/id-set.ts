/** Document ids at eight bytes each, so that millions of them fit in a Lambda. */
export const packIds = (documents: readonly { id: string }[]): Buffer =>
  Buffer.from(documents.map(({ id }) => id).join(''), 'hex');

export class IdSet {
  readonly #sorted: BigUint64Array;

  constructor(packed: readonly Buffer[]) {
    this.#sorted = asNumbers(Buffer.concat(packed)).sort();
  }

  has(id: string): boolean {
    if (!/^[0-9a-f]{16}$/.test(id)) return false;
    const [wanted = 0n] = asNumbers(Buffer.from(id, 'hex'));
    let low = 0;
    let high = this.#sorted.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.#sorted[middle] ?? 0n) < wanted) low = middle + 1;
      else high = middle;
    }
    return this.#sorted[low] === wanted;
  }
}

/** The copy aligns the bytes, which a Buffer does not promise. */
const asNumbers = (bytes: Buffer): BigUint64Array => new BigUint64Array(new Uint8Array(bytes).buffer);
