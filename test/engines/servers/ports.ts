import { once } from 'node:events';
import { type AddressInfo, createServer, type Server } from 'node:net';

export const LOOPBACK = '127.0.0.1';

export const loopbackUrl = (port: number): string => `http://${LOOPBACK}:${port}`;

export async function listen(server: Server, port = 0): Promise<number> {
  await once(server.listen(port, LOOPBACK), 'listening');
  return (server.address() as AddressInfo).port;
}

/** Any free port, or `wanted` once it is known to be free: another server's answer must not pass for ours. */
export async function freePort(wanted?: number): Promise<number> {
  const probe = createServer();
  const port = await listen(probe, wanted).catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'EADDRINUSE' ? new Error(`Port ${wanted} is taken. Free it or choose another.`) : error;
  });
  await once(probe.close(), 'close');
  return port;
}
