import { startOpenSearch } from './opensearch.ts';

try {
  const port = Number(process.env.OPENSEARCH_PORT || 9200);
  if (!Number.isInteger(port) || port < 1 || port > 65_535) {
    throw new Error(`OPENSEARCH_PORT must be a number from 1 to 65535, not "${process.env.OPENSEARCH_PORT}".`);
  }
  console.error('Starting OpenSearch. It needs a JDK (17 or later), and Maven to download it the first time.');
  const { url, stop } = await startOpenSearch({ port });
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, stop);
  console.log(`OpenSearch is ready at ${url}. Ctrl-C stops it and deletes its data.`);
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
