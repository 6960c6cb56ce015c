// Compares the whole job with the floor, pandas, Polars and PySpark. The lists SIZES, SHAPES and CONTENDERS select a part.

import { join } from 'node:path';
import { withConnection } from '../../functions/support/sql/duckdb.ts';
import { sqlPath } from '../../functions/support/sql/quoting.ts';
import { formatCount } from '../../functions/support/wording.ts';
import { pythonEnvironment } from '../../test/engines/servers/python.ts';
import { copiesOfDay, EVENTS_A_DAY, hasRealDay } from './copies.ts';
import { type BenchLake, bareQuery, monthOfEvents, runMonth } from './lakes.ts';
import { benchFolder, compareInTurn, emptyFolder, listIn, type Measurement, measure } from './measure.ts';

const PEERS = join(import.meta.dirname, 'peers');
const REQUIREMENTS = ['pandas==2.2.3', 'pyarrow==21.0.0', 'polars==1.34.0', 'pyspark==3.5.7', 'xxhash==3.6.0'];

async function inPython(script: string, { lake }: BenchLake, out: string): Promise<Measurement> {
  const bin = await pythonEnvironment('peers', REQUIREMENTS);
  return measure([join(bin, 'python'), '-B', join(PEERS, script), lake, out]);
}

function contend(name: string, lake: BenchLake): Promise<Measurement> {
  const out = emptyFolder('out', name);
  if (name === 'floor') return bareQuery(lake.lake);
  if (name === 'usage-stats') return runMonth(lake.config, '--out', out);
  return inPython(`with_${name.toLowerCase()}.py`, lake, out);
}

export default async function job(): Promise<void> {
  const names = listIn('CONTENDERS', ['floor', 'usage-stats', 'Polars', 'pandas', 'PySpark']);
  process.env.SPARK_LOCAL_IP = '127.0.0.1';
  for (const shape of listIn('SHAPES', ['generated', ...(hasRealDay ? ['real'] : [])])) {
    for (const events of listIn('SIZES', [25_000, 1_000_000, 10_000_000]).map(Number)) {
      const lake = await (shape === 'real' ? copiesOfDay(Math.ceil(events / EVENTS_A_DAY)) : monthOfEvents(events));
      const contenders = Object.fromEntries(names.map((name) => [name, () => contend(name, lake)]));
      await compareInTurn(`${formatCount(events)} ${shape} events`, contenders);
      console.log(`The contenders agree on ${formatCount(await checkAgreement(names))} documents.`);
    }
  }
}

/** Every field of every document must agree. The floor maps no identifier, so only its merged counts are checked. */
async function checkAgreement(names: readonly string[]): Promise<number> {
  const metrics = ['views', 'outlinks', 'downloads', 'conversions'];
  const counts = (of: string): string =>
    metrics.map((metric) => `CAST(${of.replace('METRIC', metric)} AS BIGINT)`).join(', ');
  const normalised = String.raw`regexp_replace(identifier, '^oai:(?:https?://)?([^/]+)(?:/[^:]+)?:', 'oai:\1:')`;
  const fields = `id, identifier, idsite, level, country, date, year, month, day, ${counts('"METRIC"')}`;

  const digests = await withConnection(async (connection) => {
    const digest = async (sql: string): Promise<string> =>
      String((await connection.runAndReadAll(`SELECT count(*), sum(hash(*COLUMNS(*))) FROM (${sql})`)).getRows()[0]);
    const found = { usage: new Map<string, string>(), documents: new Map<string, string>() };
    for (const name of names) {
      const files = `read_json(${sqlPath(benchFolder('out', name), name === 'PySpark' ? '/part-*.json' : '/documents.ndjson')})`;
      const entriesOf = `SELECT ${normalised} AS item, unnest(stats_by_country) AS entry FROM ${files}`;
      found.usage.set(
        name,
        await digest(`SELECT item, entry.country, ${counts('sum(entry.METRIC)')} FROM (${entriesOf}) GROUP BY 1, 2`),
      );
      if (name !== 'floor') {
        found.documents.set(name, await digest(`SELECT ${fields}, len(stats_by_country) FROM ${files}`));
      }
    }
    return found;
  });
  for (const [what, found] of Object.entries(digests)) {
    if (new Set(found.values()).size > 1) {
      throw new Error(`The contenders' ${what} differ: ${JSON.stringify([...found])}`);
    }
  }
  return Number.parseInt([...digests.documents.values()][0] ?? '0', 10);
}
