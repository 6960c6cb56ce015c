import type {} from 'vitest';
import type { TestProject } from 'vitest/node';
import type { HttpServer } from './launch.ts';
import { startMoto } from './moto.ts';
import { startOpenSearch } from './opensearch.ts';
import { startTrino } from './trino.ts';

declare module 'vitest' {
  export interface ProvidedContext {
    openSearchUrl: string;
    motoUrl: string;
    trinoUrl: string;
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
  const moto = Promise.resolve(serverNamedBy('TEST_MOTO_URL') ?? startMoto());
  const starts = {
    openSearchUrl: serverNamedBy('TEST_OPENSEARCH_URL') ?? startOpenSearch(),
    motoUrl: moto,
    trinoUrl: serverNamedBy('TEST_TRINO_URL') ?? moto.then(({ url }) => startTrino({ s3Endpoint: url })),
  };
  const teardown = async (): Promise<void> => {
    await Promise.allSettled(Object.values(starts).map(async (start) => (await start).stop()));
  };
  try {
    const names = Object.keys(starts) as (keyof typeof starts)[];
    await Promise.all(names.map(async (name) => project.provide(name, (await starts[name]).url)));
    return teardown;
  } catch (error) {
    await teardown();
    throw error;
  }
}
