// DuckDB reads the documents. It streams them, and spills to disk when a site has more items than fit in memory.

import type { DuckDBConnection } from '@duckdb/node-api';
import type { Totals } from '../../../../functions/identifiers/scope.ts';
import { FolderStore } from '../../../../functions/storage/folder-store.ts';
import { readJsonLines } from '../../../../functions/storage/json-lines.ts';
import { firstLineOf, InputError } from '../../../../functions/support/errors.ts';
import { groupBy } from '../../../../functions/support/lists.ts';
import { sqlName, sqlPath, sqlString } from '../../../../functions/support/sql/quoting.ts';
import { countryName } from '../page/words.ts';
import { type Site, sumTotals } from './sites.ts';

export interface Ranked {
  readonly name: string;
  readonly totals: Totals;
}

/** Both lists are ordered by the site's first metric, then its next. */
export interface Rankings {
  readonly items: readonly Ranked[];
  readonly distinctItems: number;
  readonly countries: readonly Ranked[];
  /** The number of successful runs whose documents are not in the folder. */
  readonly absent: number;
}

const TOP_ITEMS = 10;

export async function rankingsOf(connection: DuckDBConnection, site: Site): Promise<Rankings | undefined> {
  const { counted, metrics } = site;
  const files = counted.flatMap(({ documentsPath: path, totals = {} }) => (path ? [{ path, totals }] : []));
  if (files.length === 0 || metrics.length === 0) return undefined;

  const byCode: Ranked[] = [];
  for (const { path, totals } of files) {
    const countries = await countriesIn(connection, path, totals).catch((error: unknown) => {
      const cause = firstLineOf(error);
      throw new InputError(`${path} cannot be used. Run its period again, or remove the file. The cause: ${cause}`);
    });
    byCode.push(...countries);
  }
  const lead = (a: Ranked, b: Ranked): number | undefined =>
    metrics.map((metric) => (b.totals[metric] ?? 0) - (a.totals[metric] ?? 0)).find(Boolean);
  const countries = groupBy(byCode, ({ name }) => name)
    .map((parts) => ({ name: parts[0].name, totals: sumTotals(parts.map(({ totals }) => totals)) }))
    .sort((a, b) => lead(a, b) ?? a.name.localeCompare(b.name, 'en'));

  const rows = await connection.runAndReadAll(`
    SELECT identifier, count(*) OVER (), ${sums(metrics)}
    FROM ${scan(files, { identifier: 'VARCHAR', ...Object.fromEntries(metrics.map((name) => [name, 'BIGINT'])) })}
    GROUP BY identifier
    ORDER BY ${metrics.map((_, at) => `${at + 3} DESC`)}, identifier
    LIMIT ${TOP_ITEMS}`);
  const top = rows.getRows();
  return {
    items: top.map(([identifier, , ...counts]) => ({ name: String(identifier), totals: toTotals(metrics, counts) })),
    distinctItems: Number(top[0]?.[1]),
    countries,
    absent: counted.filter(({ status }) => status === 'succeeded').length - files.length,
  };
}

/** Also checks that the documents are those of the record beside them. */
async function countriesIn(connection: DuckDBConnection, path: string, totals: Totals): Promise<Ranked[]> {
  const metrics = Object.keys(totals);
  const { list, country } = await labelsIn(path, metrics);
  const entry = [`${sqlName(country)} VARCHAR`, ...metrics.map((name) => `${sqlName(name)} BIGINT`)];
  const rows = await connection.runAndReadAll(`
    SELECT ${sqlName(country)}, ${sums(metrics)}
    FROM (SELECT unnest(${sqlName(list)}, recursive := true) FROM ${scan([{ path }], { [list]: `STRUCT(${entry})[]` })})
    GROUP BY 1`);
  const countries = rows.getRows().map(([code, ...counts]) => ({
    name: countryName(code === null ? null : String(code)),
    totals: toTotals(metrics, counts),
  }));
  const found = sumTotals(countries.map((one) => one.totals));
  const wrong = metrics.find((name) => found[name] !== totals[name]);
  if (wrong) throw new Error(`it has ${found[wrong] ?? 0} ${wrong}, and the run's record has ${totals[wrong]}.`);
  return countries;
}

/** The operator names these fields. `list` is the only array; `country` is its entries' only non-metric field. */
async function labelsIn(path: string, metrics: readonly string[]): Promise<{ list: string; country: string }> {
  for await (const [document] of readJsonLines<Record<string, object[]>>(new FolderStore(''), [path])) {
    if (!document) continue;
    const [list, [entry = {}] = []] = Object.entries(document).find(([, value]) => Array.isArray(value)) ?? [];
    const country = Object.keys(entry).find((field) => !metrics.includes(field));
    if (list && country) return { list, country };
    break;
  }
  throw new Error('it does not start with a document.');
}

function scan(files: readonly { path: string }[], columns: Readonly<Record<string, string>>): string {
  const types = Object.entries(columns).map(([name, type]) => `${sqlName(name)}: ${sqlString(type)}`);
  const paths = files.map(({ path }) => sqlPath(path));
  return `read_ndjson([${paths}], columns = {${types}}, hive_partitioning = false)`;
}

const sums = (metrics: readonly string[]): string => metrics.map((name) => `coalesce(sum(${sqlName(name)}), 0)`).join();

const toTotals = (metrics: readonly string[], counts: readonly unknown[]): Totals =>
  Object.fromEntries(metrics.map((name, at) => [name, Number(counts[at])]));
