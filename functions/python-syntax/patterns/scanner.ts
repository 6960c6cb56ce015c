import { ConfigError } from '../../support/errors.ts';

/** A cursor over a pattern or a replacement, whose errors say where they are. */
export class Scanner {
  offset = 0;
  readonly #text: string;
  readonly #subject: string;

  constructor(text: string, subject: 'pattern' | 'replacement') {
    this.#text = text;
    this.#subject = subject;
  }

  get done(): boolean {
    return this.offset >= this.#text.length;
  }

  sees(prefix: string): boolean {
    return this.#text.startsWith(prefix, this.offset);
  }

  take(prefix: string): boolean {
    const found = this.sees(prefix);
    if (found) this.offset += prefix.length;
    return found;
  }

  /** Consumes a match of a sticky regex. */
  match(sticky: RegExp): RegExpExecArray | null {
    sticky.lastIndex = this.offset;
    const match = sticky.exec(this.#text);
    if (match) this.offset = sticky.lastIndex;
    return match;
  }

  character(): string {
    const character = this.match(/./suy)?.[0];
    if (character) return character;
    throw this.error('a lone backslash', 'write \\\\ for a backslash', this.offset - 1);
  }

  error(construct: string, remedy: string, offset: number): ConfigError {
    return new ConfigError(`${construct} at character ${offset + 1} of the ${this.#subject}; ${remedy}`);
  }
}
