import type { Level } from '../config/level.ts';
import type { Rules } from '../config/rules.ts';
import { siteRules } from '../config/rules.ts';
import { recoversIdentifiers } from '../counting/filters.ts';
import { type ByTable, versionsOf } from '../lake/partitions.ts';
import type { Source } from '../sources/source.ts';
import type { StoredObject } from '../storage/store.ts';
import { digestOf } from '../support/digest.ts';

/** Raise it when a release corrects a result, so that every period counts as changed. */
const COUNTING_VERSION = 1;
/** The same, only for the sites that recover identifiers from URLs. */
const RECOVERY_VERSION = 2;

export interface RunInputs {
  readonly files: ByTable<StoredObject>;
  readonly rules: Rules;
  readonly source: Source;
  readonly level: Level;
  readonly mapVersion: string;
}

/** Two runs with one fingerprint make the same documents. It needs only a listing, and opens no file. */
export function fingerprintOf({ files, rules, source, level, mapVersion }: RunInputs): string {
  const recovery = recoversIdentifiers({ rules, source }) ? [RECOVERY_VERSION] : [];
  return digestOf(
    [COUNTING_VERSION, versionsOf(files), siteRules({ rules, source }), source, level, mapVersion, ...recovery],
    32,
  );
}

/** Tells a change of rules, source or map file from a change of the lake. */
export const rulesFingerprintOf = (inputs: Omit<RunInputs, 'files'>): string =>
  fingerprintOf({ ...inputs, files: { events: [], visits: [] } });
