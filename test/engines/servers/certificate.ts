import { runCommand } from './command.ts';
import { LOOPBACK } from './ports.ts';

/** A certificate for the loopback address that is its own authority, and its key. */
export async function selfSignedCertificate(): Promise<{ key: string; cert: string }> {
  const request = `req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=node -addext subjectAltName=IP:${LOOPBACK}`;
  const [key = '', cert = ''] = (await runCommand('openssl', `${request} -keyout - -out -`.split(' '))).split(
    /(?=-----BEGIN)/,
  );
  return { key, cert };
}
