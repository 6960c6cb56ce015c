import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type IncomingMessage, request as send } from 'node:http';
import { buffer, text } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { type Answer, errorFor, type ItemFault, sendWithFailedItems } from './bulk-faults.ts';
import type { HttpServer } from './launch.ts';
import { listen, loopbackUrl } from './ports.ts';

export interface SeenRequest {
  method: string;
  /** With its query string. */
  path: string;
  headers: IncomingHttpHeaders;
  /** Decompressed. */
  body: string;
  /** How many requests came before this one. */
  index: number;
}

export type Fault = ({ status: number } & Partial<Answer>) | { cut: 'before' | 'after' } | { failItems: ItemFault };

/** A proxy in front of OpenSearch that breaks the requests for which `decide` returns a fault. */
export async function startFaultProxy(
  targetUrl: string,
  decide: (request: SeenRequest) => Fault | undefined | Promise<Fault | undefined>,
): Promise<HttpServer & { requests: SeenRequest[] }> {
  const requests: SeenRequest[] = [];

  async function forward({ method, path, headers }: SeenRequest, body: string): Promise<Answer> {
    const outgoing = send(targetUrl, {
      method,
      path,
      agent: false,
      headers: {
        'content-type': headers['content-type'] ?? 'application/json',
        'content-length': Buffer.byteLength(body),
      },
    });
    const [response] = (await once(outgoing.end(body), 'response')) as [IncomingMessage];
    return {
      status: response.statusCode ?? 502,
      body: await text(response),
      contentType: response.headers['content-type'],
    };
  }

  async function answerTo(incoming: IncomingMessage): Promise<Answer | 'cut'> {
    const { method = 'GET', url: path = '/', headers } = incoming;
    const bytes = await buffer(incoming);
    const body = String(headers['content-encoding'] === 'gzip' ? gunzipSync(bytes) : bytes);
    const request = { method, path, headers, body, index: requests.length };
    requests.push(request);

    const fault = await decide(request);
    if (!fault) return forward(request, body);
    if ('status' in fault) return { body: JSON.stringify(errorFor(fault.status)), ...fault };
    if ('failItems' in fault) return sendWithFailedItems(request, fault.failItems, (rest) => forward(request, rest));
    if (fault.cut === 'after') await forward(request, body);
    return 'cut';
  }

  const server = createServer(async (incoming, response) => {
    const answer = await answerTo(incoming).catch(
      (error): Answer => ({ status: 502, body: JSON.stringify(errorFor(502, `The proxy failed: ${error}`)) }),
    );
    if (answer === 'cut') response.destroy();
    else {
      response.writeHead(answer.status, { 'content-type': answer.contentType ?? 'application/json' }).end(answer.body);
    }
  });
  const url = loopbackUrl(await listen(server));
  const stop = async (): Promise<void> => {
    server.close().closeAllConnections();
    await once(server, 'close');
  };
  return { url, requests, stop };
}
