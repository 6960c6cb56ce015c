import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { checkFormat, InputError } from '../../support/errors.ts';

export interface StoredKind {
  /** The verb that writes it. */
  readonly verb: string;
  readonly format: number;
  /** Enough fields to distinguish the file from another program's JSON. */
  readonly marks: z.ZodMiniType;
}

/** Reads a file that the user named, and checks that one of our verbs wrote it. */
export function readStored<Stored>(path: string, { verb, format, marks }: StoredKind): Stored {
  const value = parseOrNothing(readFileSync(path, 'utf8'));
  const versioned = z.object({ formatVersion: z.int() }).safeParse(value);
  if (versioned.success) checkFormat(versioned.data, format, path);
  if (versioned.success && marks.safeParse(value).success) return value as Stored;
  throw new InputError(`${path} is damaged, or is not from "usage-stats ${verb}". Make it again with ${verb} --out.`);
}

/** The paths in a folder. Empty if the folder does not exist or is a file. */
export const entriesOf = (folder: string): string[] =>
  existsSync(join(folder, '/')) ? readdirSync(folder).map((name) => join(folder, name)) : [];

function parseOrNothing(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
