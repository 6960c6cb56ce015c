import type {} from 'vitest';
import type { TestProject } from 'vitest/node';
import type { HttpServer } from './launch.ts';
import { startMoto } from './moto.ts';
import { startOpenSearch } from './opensearch.ts';

declare module 'vitest' {
  export interface ProvidedContext {
    openSearchUrl: string;
    motoUrl: string;
  }
}

/** A server that is already running. Tests delete data, so it has to be on this machine. */
function serverNamedBy(variable: string): HttpServer | undefined {
  const url = process.env[variable];
  if (!url) return undefined;
  if (!URL.canParse(url) || !/^(localhost|127(\.\d+){3}|\[::1\])$/.test(new URL(url).hostname)) {
    throw new Error(`${variable} must be a loopback URL such as http://127.0.0.1:9200, not "${url}".`);
  }
  return { url: new URL(url).origin, stop: async () => {} };
}

export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  const [runningOpenSearch, runningMoto] = ['TEST_OPENSEARCH_URL', 'TEST_MOTO_URL'].map(serverNamedBy);
  const starts = [runningOpenSearch ?? startOpenSearch(), runningMoto ?? startMoto()] as const;
  const teardown = async (): Promise<void> => {
    await Promise.allSettled(starts.map(async (start) => (await start).stop()));
  };
  try {
    const [openSearch, moto] = await Promise.all(starts);
    project.provide('openSearchUrl', openSearch.url);
    project.provide('motoUrl', moto.url);
    return teardown;
  } catch (error) {
    await teardown();
    throw error;
  }
}
