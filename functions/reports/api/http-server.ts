import { createServer, type Server } from 'node:http';
import type { CounterApi } from './counter-api.ts';

/** A client that stops reading would otherwise keep its place among the requests in progress. */
const STALLED_MS = 60_000;

export const httpServer = (api: CounterApi): Server =>
  createServer((request, response) => {
    const [path = '', ...query] = (request.url ?? '').split('?');
    void api.handle({
      method: request.method ?? '',
      path,
      query: new URLSearchParams(query.join('?')),
      acceptEncoding: request.headers['accept-encoding'],
      respond: (status, headers) => response.setTimeout(STALLED_MS).writeHead(status, headers),
    });
  });
