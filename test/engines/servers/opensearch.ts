import { javaCommand } from './java.ts';
import { expectOk, type HttpServer, launch } from './launch.ts';
import { freePort, loopbackUrl } from './ports.ts';

export async function startOpenSearch(options: { port?: number } = {}): Promise<HttpServer> {
  const java = await javaCommand('opensearch', 17, ['-Xms1g', '-Xmx1g']);
  const port = await freePort(options.port);
  const url = loopbackUrl(port);
  const stop = await launch({
    name: 'OpenSearch',
    command: [...java, String(port)],
    probe: () => expectOk(`${url}/_cluster/health?wait_for_status=green&timeout=5s`),
  });
  return { url, stop };
}
