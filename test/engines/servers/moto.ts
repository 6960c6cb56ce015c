import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expectOk, type HttpServer, launch } from './launch.ts';
import { freePort, LOOPBACK, loopbackUrl } from './ports.ts';
import { pythonEnvironment } from './python.ts';

const SERVER = fileURLToPath(new URL('moto/server.py', import.meta.url));

export async function startMoto(): Promise<HttpServer> {
  const bin = await pythonEnvironment('moto', ['moto[server]==5.2.5']);
  const port = await freePort();
  const url = loopbackUrl(port);
  const stop = await launch({
    name: 'moto',
    command: [join(bin, 'python'), SERVER, '--host', LOOPBACK, '--port', String(port)],
    env: { AWS_EC2_METADATA_DISABLED: 'true' },
    probe: () => expectOk(url),
  });
  return { url, stop };
}
