import { cpSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect } from 'vitest';
import { Workspace } from './workspace.ts';

export const FAULT_PERIOD = { site: 7, year: 2025, month: 1 };

const views = (count) => ({ totals: { views: count }, alerts: [] });

/** Each lake has a trait from a public bug report. The record is the right one, and `isConformed` is for the cloud. */
export const FAULTY_LAKES = [
  { name: 'float-partition-folders', record: views(6), isConformed: true },
  { name: 'decimal-ids', record: views(4), isConformed: true },
  { name: 'one-invalid-utf8-url', record: views(3), isConformed: false },
  { name: 'legacy-lz4', record: views(3), isConformed: true },
  {
    name: 'recovery-credits-wrong-item',
    record: { totals: { views: 1, outlinks: 0 }, counts: { documents: 1, eventsRecovered: 1 } },
    // Its column of identifiers has the Null type.
    isConformed: true,
  },
  { name: 'suggest-misses-real-handles', record: views(8), isConformed: false },
  {
    name: 'every-identifier-off-prefix',
    record: {
      counts: { documents: 3 },
      alerts: [{ check: 'off-prefix', message: expect.stringMatching(/^100% .* outside identifier_prefix/) }],
    },
    isConformed: false,
  },
];

export function faultWorkspace(name) {
  const folder = resolve(import.meta.dirname, '../fixtures/faults', name);
  const workspace = new Workspace();
  cpSync(folder, workspace.folder, { recursive: true });
  return workspace.configure({
    USAGE_STATS_DB: { SQLALCHEMY_DATABASE_URI: 'sources.csv' },
    IDENTIFIERS: { RECOVER_FROM_URL: readFileSync(`${folder}/config.ini`, 'utf8').includes('RECOVER_FROM_URL = true') },
  });
}
