import { randomUUID } from 'node:crypto';
import { appendFileSync, closeSync, openSync, readSync, unlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deflateRawSync, inflateRawSync } from 'node:zlib';

const BLOCK_CHARACTERS = 2 ** 15;

interface Part {
  lines: string[];
  characters: number;
  readonly blocks: { position: number; length: number }[];
}

/** Distributes lines into parts, each small enough to hold in memory, and keeps them compressed in a temporary file. */
export class Spool {
  readonly #parts = new Map<number, Part>();
  readonly #file: number;
  #size = 0;

  constructor() {
    const path = join(tmpdir(), `usage-stats-${randomUUID()}`);
    this.#file = openSync(path, 'ax+', 0o600);
    // The system deletes a file with no name when the process ends, even after a crash.
    unlinkSync(path);
  }

  add(at: number, line: string): void {
    const part = this.#parts.get(at) ?? { lines: [], characters: 0, blocks: [] };
    this.#parts.set(at, part);
    part.lines.push(line);
    part.characters += line.length;
    if (part.characters < BLOCK_CHARACTERS) return;

    const block = deflateRawSync(part.lines.join('\n'), { level: 1 });
    appendFileSync(this.#file, block);
    part.blocks.push({ position: this.#size, length: block.length });
    this.#size += block.length;
    [part.lines, part.characters] = [[], 0];
  }

  read(at: number): string[] {
    return [...this.blocks(at)].flat();
  }

  /** The lines of a part, a few hundred at a time, in the order in which they were added. */
  *blocks(at: number): Generator<string[]> {
    const { blocks = [], lines = [] } = this.#parts.get(at) ?? {};
    for (const { position, length } of blocks) {
      const block = Buffer.allocUnsafe(length);
      readSync(this.#file, block, 0, length, position);
      yield inflateRawSync(block).toString().split('\n');
    }
    yield lines;
  }

  close(): void {
    closeSync(this.#file);
  }
}
