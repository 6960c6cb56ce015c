import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';

/** One HTTP request and the way to answer it, from `serve` or from Lambda. */
export interface Exchange {
  readonly method: string;
  readonly path: string;
  readonly query: URLSearchParams;
  readonly acceptEncoding: string | undefined;
  /** Sends the status and the headers. Returns the stream for the body. */
  respond(status: number, headers: Record<string, string>): Writable;
}

/** Streams JSON text, compressed if the client accepts gzip. */
export function send(
  exchange: Exchange,
  status: number,
  text: Iterable<string> | AsyncIterable<string>,
): Promise<void> {
  const isZipped = /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(exchange.acceptEncoding ?? '');
  const body = exchange.respond(status, {
    'content-type': 'application/json; charset=utf-8',
    // The address holds the key, so no proxy may keep the answer.
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    ...(isZipped && { 'content-encoding': 'gzip' }),
  });
  return isZipped ? pipeline(text, createGzip(), body) : pipeline(text, body);
}
