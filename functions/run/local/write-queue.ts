/** Keeps a few writes under way, makes the producer wait for a free place, and stops at the first failure. */
export class WriteQueue {
  readonly #places: number;
  readonly #running = new Set<Promise<void>>();
  readonly #failures: unknown[] = [];

  constructor(places: number) {
    this.#places = places;
  }

  async add(write: () => Promise<void>): Promise<void> {
    while (this.#running.size >= this.#places) await Promise.race(this.#running);
    if (this.#failures.length > 0) throw this.#failures[0];
    const running: Promise<void> = write()
      .catch((error: unknown) => void this.#failures.push(error))
      .finally(() => this.#running.delete(running));
    this.#running.add(running);
    // Lets the write get under way before the producer takes the thread back.
    await new Promise(setImmediate);
  }

  async drain(): Promise<void> {
    await Promise.all(this.#running);
    if (this.#failures.length > 0) throw this.#failures[0];
  }
}
