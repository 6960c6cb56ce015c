import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { listValue } from '@duckdb/node-api';
import { monthOf, periodLabel } from '../../config/period.ts';
import { InputError } from '../../support/errors.ts';
import { sqlName, sqlString } from '../../support/sql/quoting.ts';
import { BYTE_ORDER_MARK, csvLine, csvTextSql } from '../../support/text/spreadsheet.ts';
import { replaceWhole, writeWhole } from '../../support/write-whole.ts';
import { byMonth, rulesChanges } from './changes.ts';
import type { SiteSummary, Summary } from './summary.ts';

type Cells = (string | number | undefined)[];

const CSV_FILES = ['items.csv', 'countries.csv', 'months.csv', 'collections.csv', 'authors.csv'] as const;
type CsvFile = (typeof CSV_FILES)[number];
const SITE_COLUMNS = ['site', 'site_name', 'level'];
const FILE_START = Buffer.from(`${BYTE_ORDER_MARK}"site"`);

/** The operator's own file of items may well be called items.csv. */
export function checkCsvFiles(folder: string): void {
  for (const path of CSV_FILES.map((name) => join(folder, name)).filter(existsSync)) {
    const [file, start] = [openSync(path, 'r'), Buffer.alloc(FILE_START.length)];
    readSync(file, start);
    closeSync(file);
    if (!start.equals(FILE_START)) {
      throw new InputError(`${path} is not from an earlier report, so it was not replaced. Move it, or change --out.`);
    }
  }
}

/** Returns the paths of the files. For each site, the items, the countries and the months add up to its totals. */
export async function writeCsvFiles(
  folder: string,
  summary: Summary,
  { separator, countryName }: { separator: string; countryName: (code: string) => string },
): Promise<string[]> {
  const { metrics, sites, database } = summary;
  const siteCells = ({ site, name, level }: SiteSummary): Cells => [site, name, level];
  // A metric that was not counted is an empty cell, and not a zero.
  const countCells = ({ totals }: SiteSummary, counts: readonly number[]): Cells =>
    metrics.map((metric, at) => (metric in totals ? counts[at] : undefined));
  const countColumns = metrics.map((metric, at) => {
    const without = [...sites.keys()].filter((site) => !(metric in (sites[site] as SiteSummary).totals));
    return without.length > 0 ? `if(site IN (${without}), NULL, m${at})` : `m${at}`;
  });
  const header = (columns: string[]): string => BYTE_ORDER_MARK + csvLine([...SITE_COLUMNS, ...columns], separator);

  const write = (name: CsvFile, columns: string[], rowsOf: (site: SiteSummary) => Cells[]): Promise<void> => {
    const lines = (site: SiteSummary): string[] =>
      rowsOf(site).map((row) => csvLine([...siteCells(site), ...row], separator));
    return writeWhole(join(folder, name), [header(columns), ...sites.map((site) => lines(site).join(''))]);
  };
  /** These files may have millions of lines, so DuckDB writes them: as one column, whose name is the header. */
  const copy = (table: 'items' | 'authors', key: string, cells: Record<string, string>): Promise<void> => {
    const starts = listValue(sites.map((site) => csvLine(siteCells(site), separator).trimEnd()));
    const line = ['$1[site + 1]', ...Object.values(cells), ...countColumns].join(`, ${sqlString(separator)}, `);
    const lines = `SELECT concat(${line}) AS ${sqlName(header([...Object.keys(cells), ...metrics]).trimEnd())}
      FROM (FROM ${table} ORDER BY site, ${database.order(key)})`;
    return replaceWhole(join(folder, `${table}.csv`), (draft) =>
      database.connection.run(
        `COPY (${lines}) TO ${sqlString(draft)} (FORMAT csv, QUOTE '', ESCAPE '', NEW_LINE '\\r\\n')`,
        [starts],
      ),
    );
  };

  await copy('items', 'identifier', { identifier: csvTextSql('identifier'), title: csvTextSql('title') });
  await copy('authors', 'author', { author: csvTextSql('author'), items: 'items' });
  await write('countries.csv', ['country_code', 'country', ...metrics], (site) =>
    site.countries.map(({ code, counts }) => [code, countryName(code), ...countCells(site, counts)]),
  );
  await write('months.csv', ['year', 'month', 'days', ...metrics, 'rules_changed'], (site) => {
    const changes = rulesChanges(site.history).map((period) => periodLabel(monthOf(period)));
    return byMonth(site.periods).map(({ year, month, days, totals }) => [
      ...[year, month, days, ...metrics.map((metric) => totals[metric])],
      Number(changes.includes(periodLabel({ year, month }))),
    ]);
  });
  await write('collections.csv', ['collection_id', 'collection', 'collection_site', 'items', ...metrics], (site) =>
    site.collections.map(({ key, items, counts }) => [key.id, key.name, key.site, items, ...countCells(site, counts)]),
  );
  return CSV_FILES.map((name) => join(folder, name));
}
