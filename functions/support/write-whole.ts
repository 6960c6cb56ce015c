import { randomUUID } from 'node:crypto';
import { createWriteStream, mkdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { InputError } from './errors.ts';

/** `fill` writes a draft, which then takes the file's place. So a failure keeps the earlier file. */
export async function replaceWhole(path: string, fill: (draft: string) => unknown): Promise<void> {
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory())
    throw new InputError(`${path} is a folder. Name a file.`);
  mkdirSync(dirname(path), { recursive: true });
  const draft = join(dirname(path), `.${basename(path)}.${randomUUID()}`);
  try {
    await fill(draft);
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}

/** Streams text into a file in that way. `check` gets the path of the complete draft, and throws to refuse it. */
export async function writeWhole(
  path: string,
  text: Iterable<string | Buffer> | AsyncIterable<string | Buffer>,
  check?: (draft: string) => Promise<void>,
): Promise<void> {
  const existing = statSync(path, { throwIfNoEntry: false });
  // A device or a pipe, such as /dev/stdout, must not be replaced.
  if (existing && !existing.isFile() && !existing.isDirectory()) return pipeline(text, createWriteStream(path));
  await replaceWhole(path, async (draft) => {
    await pipeline(text, createWriteStream(draft, { highWaterMark: 2 ** 22 }));
    await check?.(draft);
  });
}
