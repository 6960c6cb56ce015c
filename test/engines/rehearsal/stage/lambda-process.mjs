// What the Lambda runtime does: loads a bundle once, then answers invocations.

import { existsSync, readFileSync } from 'node:fs';
import { PassThrough } from 'node:stream';
import { buffer } from 'node:stream/consumers';

/** Not `resourceUsage`, whose peak starts at that of the process that forked this one. */
function peakBytes() {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
  return Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? 0) * 1024;
}

// A streaming handler's result is its status, its headers and its whole body.
globalThis.awslambda = {
  HttpResponseStream: { from: (stream, metadata) => Object.assign(stream, { metadata }) },
  streamifyResponse: (handler) => async (event, context) => {
    const stream = new PassThrough();
    const [body] = await Promise.all([buffer(stream), handler(event, stream, context)]);
    return { ...stream.metadata, base64: body.toString('base64') };
  },
};

const startedAt = performance.now();
const { handler } = await import(process.argv[2]);
const initMs = performance.now() - startedAt;

process.on('message', async ({ id, event, timeoutMs }) => {
  const invokedAt = Date.now();
  const context = { awsRequestId: String(id), getRemainingTimeInMillis: () => invokedAt + timeoutMs - Date.now() };
  const outcome = await handler(event, context).then(
    (result) => ({ result }),
    (error) => ({ error: { errorType: error.name, errorMessage: error.message, trace: error.stack.split('\n') } }),
  );
  process.send({
    id,
    ...outcome,
    initMs,
    ms: Date.now() - invokedAt,
    peakBytes: peakBytes(),
  });
});
process.on('disconnect', () => process.exit());
process.send({ id: 'ready' });
