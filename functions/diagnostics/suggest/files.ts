import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { parseMapFile } from '../../identifiers/map-file.ts';
import { InputError } from '../../support/errors.ts';
import { faultOf, type MapLine, mapFileLines } from './map-lines.ts';

/** Writes a draft first, because an incomplete or misread map file would look like a good one. */
export async function writeMapFile(path: string, lines: readonly MapLine[]): Promise<void> {
  const draft = `${path}.${process.pid}.draft`;
  try {
    await writeLines(draft, mapFileLines(lines));
    const misread = await findMisread(lines, createReadStream(draft), path);
    if (misread) {
      throw new InputError(`A map file would be misread at "${misread.old}". Write it by hand, from the evidence.`);
    }
    await rename(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}

export async function writeLines(path: string, lines: Iterable<string>): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  await pipeline(lines, createWriteStream(path, { flags: 'wx' }));
}

/** The reader guesses a file's form from its first lines, which come from a public tracker. So we read it back. */
export async function findMisread(
  lines: readonly MapLine[],
  bytes: AsyncIterable<Buffer>,
  location: string,
): Promise<MapLine | undefined> {
  const { replacements } = await parseMapFile(bytes, location);
  return lines.find((line) => !faultOf(line) && replacements.get(line.old) !== line.new);
}
