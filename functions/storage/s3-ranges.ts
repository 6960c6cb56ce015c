// A run reads about six ranges of each file, and the SDK needs over 1 ms of CPU to build and sign each request.
// A signature need not cover the Range header, so one signed request can be sent again for the file's other ranges.

import { GetObjectCommand, type S3Client } from '@aws-sdk/client-s3';

type SignedRequest = { headers: Record<string, string> };

/** S3 accepts a signature for 15 minutes. */
const REUSE_MS = 60_000;

export class RangeReader {
  readonly #signed = new Map<string, SignedRequest>();
  #expiresAt = 0;

  async read(client: S3Client, address: { Bucket: string; Key: string }, start: number, end: number): Promise<Buffer> {
    if (Date.now() > this.#expiresAt) {
      this.#signed.clear();
      this.#expiresAt = Date.now() + REUSE_MS;
    }
    const range = `bytes=${start}-${end - 1}`;
    const signed = this.#signed.get(address.Key);
    // After any failure the SDK makes the request, because it retries, follows redirects and explains errors.
    const again = signed && (await sendAgain(client, withRange(signed, range)).catch(() => undefined));
    if (again?.length === end - start) return again;

    const command = new GetObjectCommand(address);
    const addRange =
      <Args extends { request: unknown }, Output>(next: (args: Args) => Output) =>
      (args: Args): Output => {
        this.#signed.set(address.Key, args.request as SignedRequest);
        return next({ ...args, request: withRange(args.request as SignedRequest, range) });
      };
    // This step comes after signing.
    command.middlewareStack.add(addRange, { step: 'deserialize' });
    return collect((await client.send(command)).Body as AsyncIterable<Buffer>);
  }
}

const withRange = (request: SignedRequest, range: string): SignedRequest =>
  Object.assign(Object.create(Object.getPrototypeOf(request)), request, { headers: { ...request.headers, range } });

async function sendAgain(client: S3Client, request: SignedRequest): Promise<Buffer | undefined> {
  const { response } = await client.config.requestHandler.handle(request, {});
  const body = await collect(response.body);
  return response.statusCode === 206 ? body : undefined;
}

async function collect(body: AsyncIterable<Buffer>): Promise<Buffer> {
  const pieces: Buffer[] = [];
  for await (const piece of body) pieces.push(piece);
  return Buffer.concat(pieces);
}
