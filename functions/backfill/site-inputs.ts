import type { Level } from '../config/level.ts';
import type { Settings } from '../config/settings.ts';
import { findMapper } from '../identifiers/find-mapper.ts';
import type { ByTable } from '../lake/partitions.ts';
import { fingerprintOf, rulesFingerprintOf } from '../run/fingerprint.ts';
import type { SourceRow } from '../sources/source.ts';
import { pickSource } from '../sources/source.ts';
import type { StoredObject } from '../storage/store.ts';

/** What a triggered run of the site would record. */
export interface SiteInputs {
  readonly level: Level;
  readonly rulesFingerprint: string;
  fingerprintOf(files: ByTable<StoredObject>): string;
}

export async function readSiteInputs(
  { rules, mapFilesPath }: Settings,
  rows: readonly SourceRow[],
  site: number,
): Promise<SiteInputs> {
  const source = pickSource(rows, site);
  const { version: mapVersion } = await findMapper(source, mapFilesPath);
  const inputs = { rules, source, level: source.type, mapVersion };
  return {
    level: source.type,
    rulesFingerprint: rulesFingerprintOf(inputs),
    fingerprintOf: (files) => fingerprintOf({ ...inputs, files }),
  };
}
