import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rm, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const CACHE = fileURLToPath(new URL('../../../.cache', import.meta.url));

/** The folder that `install` filled, made once for each `recipe`. */
export async function installOnce(
  name: string,
  recipe: string,
  install: (folder: string) => Promise<unknown>,
): Promise<string> {
  // The cache's own path is part of the key because a virtual environment does not survive a move.
  const key = createHash('sha256').update(CACHE).update(recipe).digest('hex').slice(0, 12);
  const link = join(CACHE, `${name}-${key}`);
  if (existsSync(link)) return link;

  await mkdir(CACHE, { recursive: true });
  const folder = await mkdtemp(`${link}.`);
  try {
    await install(folder);
    // Only a finished install gets the link, so interrupted and concurrent ones need no lock.
    await symlink(folder, link);
  } catch (error) {
    await rm(folder, { recursive: true, force: true });
    if (!existsSync(link)) throw error;
  }
  return link;
}
