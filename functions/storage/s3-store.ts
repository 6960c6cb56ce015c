import { readFile } from 'node:fs/promises';
import {
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  PutObjectCommand,
  paginateListObjectsV2,
  S3Client,
  S3ServiceException,
} from '@aws-sdk/client-s3';
import { ConfigError, messageOf, UnavailableError } from '../support/errors.ts';
import { splitS3 } from './location.ts';
import type { Store, StoredObject } from './store.ts';

let sharedClient: S3Client | undefined;

function s3(): S3Client {
  sharedClient ??= new S3Client({
    // Servers other than AWS's rarely have a host name for each bucket.
    forcePathStyle: Boolean(process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL),
    followRegionRedirects: true,
    maxAttempts: 5,
    requestHandler: { connectionTimeout: 10_000, socketTimeout: 60_000 },
  });
  return sharedClient;
}

const statusOf = (error: unknown): number | undefined =>
  error instanceof S3ServiceException ? error.$metadata.httpStatusCode : undefined;

const isAbsent = (error: unknown): boolean => statusOf(error) === 404 && (error as Error).name !== 'NoSuchBucket';

export class S3Store implements Store {
  readonly #bucket: string;
  readonly #prefix: string;

  constructor(location: string) {
    const { bucket, prefix } = splitS3(location);
    this.#bucket = bucket;
    this.#prefix = prefix && `${prefix}/`;
  }

  locate(key: string): string {
    return `s3://${this.#bucket}/${this.#prefix}${key}`;
  }

  async list(prefix: string): Promise<StoredObject[]> {
    const objects: StoredObject[] = [];
    try {
      const pages = paginateListObjectsV2({ client: s3() }, { Bucket: this.#bucket, Prefix: this.#prefix + prefix });
      for await (const { Contents = [] } of pages) {
        for (const { Key = '', Size = 0, ETag = '', LastModified } of Contents) {
          const key = Key.slice(this.#prefix.length);
          objects.push({ key, size: Size, version: ETag, modifiedAt: Number(LastModified) });
        }
      }
      return objects;
    } catch (error) {
      throw this.#explain('list', prefix, error);
    }
  }

  async stat(key: string): Promise<StoredObject | undefined> {
    try {
      const { ContentLength = 0, ETag = '', LastModified } = await s3().send(new HeadObjectCommand(this.#address(key)));
      return { key, size: ContentLength, version: ETag, modifiedAt: Number(LastModified) };
    } catch (error) {
      if (isAbsent(error)) return undefined;
      throw this.#explain('read', key, error);
    }
  }

  async read(key: string): Promise<{ body: Buffer; tag: string } | undefined> {
    try {
      return await this.#get(key);
    } catch (error) {
      if (isAbsent(error)) return undefined;
      throw this.#explain('read', key, error);
    }
  }

  async readRange(key: string, start: number, end: number): Promise<Buffer> {
    try {
      return (await this.#get(key, `bytes=${start}-${end - 1}`)).body;
    } catch (error) {
      throw this.#explain('read', key, error);
    }
  }

  async *stream(key: string): AsyncIterable<Buffer> {
    try {
      const { Body } = await s3().send(new GetObjectCommand(this.#address(key)));
      yield* Body as AsyncIterable<Buffer>;
    } catch (error) {
      throw this.#explain('read', key, error);
    }
  }

  async write(key: string, body: string | Uint8Array): Promise<void> {
    try {
      await s3().send(new PutObjectCommand({ ...this.#address(key), Body: body }));
    } catch (error) {
      throw this.#explain('write', key, error);
    }
  }

  async writeIf(key: string, body: string, tag: string | undefined): Promise<boolean> {
    const condition = tag === undefined ? { IfNoneMatch: '*' } : { IfMatch: tag };
    try {
      await s3().send(new PutObjectCommand({ ...this.#address(key), Body: body, ...condition }));
      return true;
    } catch (error) {
      // 412: another writer won. 409: two are racing. Either way the caller reads again.
      if (statusOf(error) === 412 || statusOf(error) === 409 || isAbsent(error)) return false;
      throw this.#explain('write', key, error);
    }
  }

  async put(key: string, localPath: string): Promise<void> {
    // The SDK cannot send a stream again after a failure, and it can a buffer.
    await this.write(key, await readFile(localPath));
  }

  async remove(keys: readonly string[]): Promise<void> {
    for (const key of keys) {
      await s3()
        .send(new DeleteObjectCommand(this.#address(key)))
        .catch((error: unknown) => Promise.reject(this.#explain('delete', key, error)));
    }
  }

  #address(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.#bucket, Key: this.#prefix + key };
  }

  async #get(key: string, range?: string): Promise<{ body: Buffer; tag: string }> {
    const { Body, ETag = '' } = await s3().send(new GetObjectCommand({ ...this.#address(key), Range: range }));
    const bytes = (await Body?.transformToByteArray()) ?? new Uint8Array();
    return { body: Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), tag: ETag };
  }

  #explain(verb: string, key: string, error: unknown): Error {
    const what = `Cannot ${verb} ${this.locate(key)} (${messageOf(error)}).`;
    const isSetUpFault = (statusOf(error) ?? 500) < 500 || /credentials|region/i.test(messageOf(error));
    return isSetUpFault
      ? new ConfigError(`${what} Check the path, AWS_REGION, and the credentials and their permissions.`)
      : new UnavailableError(`${what} Check that S3 can be reached, then run again.`);
  }
}
