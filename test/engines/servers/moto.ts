import { join } from 'node:path';
import { expectOk, type HttpServer, launch } from './launch.ts';
import { freePort, LOOPBACK, loopbackUrl } from './ports.ts';
import { pythonEnvironment } from './python.ts';

export async function startMoto(): Promise<HttpServer> {
  const bin = await pythonEnvironment('moto', ['moto[server]==5.2.5']);
  const port = await freePort();
  const url = loopbackUrl(port);
  const stop = await launch({
    name: 'moto',
    command: [join(bin, 'moto_server'), '--host', LOOPBACK, '--port', String(port)],
    env: { AWS_EC2_METADATA_DISABLED: 'true' },
    probe: () => expectOk(url),
  });
  return { url, stop };
}
