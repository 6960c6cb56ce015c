import { randomInt } from 'node:crypto';

const EMPTY = -1;

/** Numbers document ids in order of arrival. A `Map` of a million keys takes ten times as long. */
export class IdTable {
  size = 0;
  /** The ids, indexed by their number. */
  ids = new BigUint64Array(512);
  /** The same memory, for reading without making a bigint. */
  #halves = new Int32Array(this.ids.buffer);
  /** Open addressing, at most half full. */
  #slots = new Int32Array(1024).fill(EMPTY);
  /** Random, so that nobody can choose identifiers that all use the same slot. */
  readonly #multiplier = randomInt(2 ** 30) * 2 + 1;

  /** Returns the id's number. A new id gets the next one, which is the size before the call. */
  numberOf(id: bigint): number {
    if (this.size === this.ids.length) this.#grow();
    this.ids[this.size] = id;
    const slot = this.#slotOf(this.size);
    if (this.#slots[slot] === EMPTY) this.#slots[slot] = this.size++;
    return this.#slots[slot] as number;
  }

  /** Returns the id's number, or undefined for an id that was never added. */
  find(id: bigint): number | undefined {
    if (this.size === this.ids.length) this.#grow();
    this.ids[this.size] = id;
    const number = this.#slots[this.#slotOf(this.size)];
    return number === EMPTY ? undefined : number;
  }

  /** Returns the slot that holds an equal id, or else a free slot for it. */
  #slotOf(number: number): number {
    const [halves, slots] = [this.#halves, this.#slots];
    const first = halves[2 * number] as number;
    const second = halves[2 * number + 1] as number;
    let slot =
      Math.imul(first ^ Math.imul(second, this.#multiplier), this.#multiplier) >>> Math.clz32(slots.length - 1);
    for (let other = slots[slot] as number; other !== EMPTY; other = slots[slot] as number) {
      if (halves[2 * other] === first && halves[2 * other + 1] === second) break;
      slot = (slot + 1) & (slots.length - 1);
    }
    return slot;
  }

  #grow(): void {
    const ids = new BigUint64Array(this.ids.length * 4);
    ids.set(this.ids);
    this.ids = ids;
    this.#halves = new Int32Array(ids.buffer);
    this.#slots = new Int32Array(ids.length * 2).fill(EMPTY);
    for (let number = 0; number < this.size; number++) this.#slots[this.#slotOf(number)] = number;
  }
}
