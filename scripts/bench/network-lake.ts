// A network's lake: sites of uneven size, each a sample of the visits of one day, repeated on 14 to 17 days a month.

import { linkSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { periodLabel, shiftPeriod } from '../../functions/config/period.ts';
import { writeLocalConfig } from '../../functions/demo/demo-network.ts';
import { TABLES } from '../../functions/lake/columns.ts';
import { monthFolder, type Partition } from '../../functions/lake/partitions.ts';
import { range } from '../../functions/support/lists.ts';
import { withConnection } from '../../functions/support/sql/duckdb.ts';
import { sqlPath, sqlString } from '../../functions/support/sql/quoting.ts';
import { copiesOfDay, hasRealDay } from './copies.ts';
import { JANUARY, withNoCluster } from './lakes.ts';
import { cached, emptyFolder } from './measure.ts';

const { SITES = '100', MONTHS = '1', SCALE = '1' } = process.env;

export const NETWORK_SITES = range(Number(SITES)).map((at) => at + 1);
export const NETWORK = `network-${hasRealDay ? 'real' : 'generated'}-${SITES}-${MONTHS}-${SCALE}`;
/** So many more days of the last month can arrive. */
export const SPARE_DAYS = 8;
/** An item of the day becomes this many items, which take turns. */
const ITEM_COPIES = 5;

const months = range(Number(MONTHS)).map((at) => shiftPeriod(JANUARY, -at));
const daysOf = (site: number): number => 14 + (site % 4);
/** Each hundred sites have the same sizes, so ten times the sites are ten times the work. */
const shareOf = (site: number): number => Number(SCALE) / (1 + ((site - 1) % 100)) ** 0.72;
const hostOf = (site: number): string => `repository${site}.example.edu`;

/** With no URL, the config has no cluster. Its work store is `work` in the folder. */
export function networkConfig(folder: string, lake: string, searchUrl = ''): string {
  const config = writeLocalConfig(folder, searchUrl, lake);
  if (!searchUrl) withNoCluster(config);
  const rows = NETWORK_SITES.map((site) => `${site},Repository ${site},R,AR,oai:${hostOf(site)},0\n`);
  const header = 'site_id,name,type,country_iso,identifier_prefix,identifier_map_type\n';
  writeFileSync(join(folder, 'sources.csv'), header + rows.join(''));
  return config;
}

/** Makes a lake of links to the generated days. Each site has `extraDays` more days in its last month. */
export async function networkLake(name: string, { extraDays = 0, onlyLastMonth = false } = {}): Promise<string> {
  const [days, lake] = [await cached(`${NETWORK}/days`, writeDays), emptyFolder(NETWORK, name)];
  for (const site of NETWORK_SITES) {
    for (const [at, month] of months.slice(0, onlyLastMonth ? 1 : undefined).entries()) {
      for (const day of range(daysOf(site) + (at === 0 ? extraDays : 0))) {
        for (const table of TABLES) {
          const folder = join(table, `${monthFolder({ site, ...month })}day=${day + 1}`);
          mkdirSync(join(lake, folder), { recursive: true });
          for (const file of readdirSync(join(days, folder)))
            linkSync(join(days, folder, file), join(lake, folder, file));
        }
      }
    }
  }
  return lake;
}

async function writeDays(folder: string): Promise<void> {
  const { lake } = await copiesOfDay(1);
  await withConnection(async (connection) => {
    for (const table of TABLES) {
      const files = sqlPath(join(lake, table), '/**/*.parquet');
      await connection.run(`CREATE OR REPLACE TABLE source AS FROM read_parquet(${files}, hive_partitioning = false)`);
      const names = (await connection.runAndReadAll('FROM source LIMIT 0')).columnNames();
      for (const partition of NETWORK_SITES.flatMap((site) => months.map((month) => ({ site, ...month })))) {
        const { site } = partition;
        const out = join(folder, table, monthFolder(partition));
        const days = daysOf(site) + (periodLabel(partition) === periodLabel(JANUARY) ? SPARE_DAYS : 0);
        mkdirSync(out, { recursive: true });
        await connection.run(`
          COPY (
            SELECT ${names.map((name) => `${columnOf(name, partition)} AS ${name}`)}, day
            FROM source, range(1, ${days + 1}) days(day)
            WHERE hash(idvisit::BIGINT + ${site} * 1000003) % 1000000 < ${shareOf(site) * 1e6}
          ) TO ${sqlString(out)} (FORMAT parquet, PARTITION_BY day)`);
      }
    }
  });
}

function columnOf(name: string, { site, year, month }: Partition): string {
  if (name === 'idvisit' || name === 'idlink_va')
    return `${name} + ((${site} * 12 + ${month}) * 31 + day) * 1000000000`;
  if (name.endsWith('_time')) return `make_date(${year}, ${month}, day) + (${name} - TIMESTAMP '2025-01-01')`;
  if (name !== 'custom_var_v1') return name;
  return `replace(${name}, 'repositorio.example.edu', '${hostOf(site)}') || (hash(${name}) % 1000 + day) % ${ITEM_COPIES}`;
}
