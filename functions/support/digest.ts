import { createHash } from 'node:crypto';

/** The SHA-256 of a value's JSON, in hex, cut to `length` digits. */
export const digestOf = (value: unknown, length = 64): string =>
  createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, length);
