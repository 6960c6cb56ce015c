// What the Lambda runtime does: loads a bundle once, then answers invocations.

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
    peakBytes: process.resourceUsage().maxRSS * 1024,
  });
});
process.on('disconnect', () => process.exit());
process.send({ id: 'ready' });
