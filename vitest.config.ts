import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    // By default, two cores would get a single worker.
    maxWorkers: Math.min(4, availableParallelism()),
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/engines/**'],
          setupFiles: ['test/support/offline.ts'],
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
      {
        test: {
          name: 'engines',
          include: ['test/engines/**/*.test.ts'],
          // CDK takes seconds to start its check of a template. template.test.ts turns it on.
          env: { CDK_VALIDATION: 'false' },
          globalSetup: ['test/engines/servers/global-setup.ts'],
          setupFiles: ['test/support/offline.ts'],
          testTimeout: 300_000,
          hookTimeout: 300_000,
        },
      },
    ],
  },
});
