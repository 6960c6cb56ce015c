import { networkName } from '../../config/crawlers.ts';
import { monthOf, periodLabel } from '../../config/period.ts';
import { siteRules } from '../../config/rules.ts';
import type { Settings } from '../../config/settings.ts';
import {
  familyOf,
  isOfFamily,
  looksMasked,
  MASKED_ONE_IN,
  MASKS,
  type Mask,
} from '../../counting/crawlers/exemptions.ts';
import { describeMissingSignals, missingSignals } from '../../counting/crawlers/signals.ts';
import { addressSql, networkSql } from '../../counting/crawlers/traits.ts';
import { duckDbDialect } from '../../counting/dialects.ts';
import { duckDbInput, fetchFiles, type LocalQuery } from '../../counting/duckdb/local-query.ts';
import type { LakeFile } from '../../lake/footers.ts';
import { openLake } from '../../lake/listing.ts';
import type { ByTable, Partition } from '../../lake/partitions.ts';
import { withLocalRuntime } from '../../run/local/runtime.ts';
import { SILENT } from '../../support/log.ts';
import { readRows } from '../../support/sql/duckdb.ts';
import { countWhere } from '../../support/sql/statement.ts';
import type { Finding } from './examination.ts';

interface CrawlerSample extends Pick<LocalQuery, 'rules' | 'source'> {
  readonly partition: Partition;
  readonly files: ByTable<LakeFile>;
}

/** Says whether crawlers are dropped, and how to see them. */
export function crawlerFinding(sample: CrawlerSample): Finding {
  const { site } = sample.partition;
  const preview = `"usage-stats crawlers -s ${site} --period ${periodLabel(monthOf(sample.partition))}"`;
  const missing = missingSignals(sample.files.visits);
  if (missing.length > 0) {
    return {
      check: 'crawlers',
      status: 'warning',
      detail: `${describeMissingSignals(missing)} ${preview} shows what it finds.`,
    };
  }
  const state = siteRules(sample).crawlers ? 'are dropped' : 'are counted';
  return { check: 'crawlers', status: 'ok', detail: `crawler crowds ${state} for site ${site}; ${preview} shows them` };
}

/** Says how wide each exempt network is in the sample's newest file. Matomo's mask can make it wider than it was written. */
export async function exemptionFindings(settings: Settings, sample: CrawlerSample): Promise<Finding[]> {
  const networks = siteRules(sample).crawlers?.exemptNetworks ?? [];
  if (networks.length === 0) return [];
  const check = 'exempt networks';
  const masks = await masksInUse(settings, sample);
  if (!masks) {
    const detail = `The newest visits of site ${sample.source.site} have no address, so EXEMPT_NETWORKS exempts nothing. Use EXEMPT_SITES.`;
    return [{ check, status: 'warning', detail }];
  }
  const widths = networks.map((range) => ({
    written: networkName(range),
    real: networkName(range, masks.find(({ family }) => family === familyOf(range))?.bits),
  }));
  const wider = widths.filter(({ written, real }) => written !== real);
  if (wider.length === 0) return [{ check, status: 'ok', detail: widths.map(({ real }) => real).join(', ') }];
  const detail =
    `Matomo masks the addresses, so ${wider.map(({ written, real }) => `${written} exempts all of ${real}`).join(', and ')}. ` +
    'To accept that, write the wider network in EXEMPT_NETWORKS. For a narrower exemption, make Matomo mask only 1 byte.';
  return [{ check, status: 'warning', detail }];
}

/** Returns undefined if the file has no address, or only addresses that are wholly masked. */
async function masksInUse(settings: Settings, sample: CrawlerSample): Promise<Mask[] | undefined> {
  const withRows = sample.files.visits.filter(({ rows }) => rows > 0);
  const newest = withRows.toSorted((a, b) => a.modifiedAt - b.modifiedAt).slice(-1);
  const tests = MASKS.map(
    (mask) =>
      `${countWhere(looksMasked(mask))} * ${MASKED_ONE_IN} >= greatest(1, ${countWhere(isOfFamily(mask.family))})`,
  );
  const [found] = await withLocalRuntime(settings, { log: SILENT }, async ({ duckDb, scratch }) => {
    const files = await fetchFiles(
      await openLake(settings.lake),
      { visits: newest, events: [] },
      scratch.locate('masks'),
    );
    const { scans } = duckDbInput({ ...sample, period: sample.partition, files });
    const addresses = `SELECT ${addressSql(duckDbDialect)} AS address, ${networkSql(24)} FROM (${scans.visits})`;
    const sql = `SELECT count(*) AS addresses, [${tests}] AS "isUsed" FROM (${addresses}) WHERE rtrim(network_24, '0') <> ''`;
    return duckDb.connected((connection) => readRows<{ addresses: number; isUsed: boolean[] }>(connection, sql));
  });
  return found?.addresses ? MASKS.filter((_, at) => found.isUsed[at]) : undefined;
}
