import { listValue } from '@duckdb/node-api';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { DocumentLines, toUsage } from '../../functions/reports/counter/document-lines.ts';
import { writeCsvFiles } from '../../functions/reports/summary/csv-files.ts';
import { BATCH } from '../../functions/reports/summary/document-sums.ts';
import { withSummary } from '../../functions/reports/summary/summary.ts';
import { groupBy, range, sumOf } from '../../functions/support/lists.ts';
import { withConnection } from '../../functions/support/sql/duckdb.ts';
import { csvLine, csvTextSql } from '../../functions/support/text/spreadsheet.ts';
import { temporaryFolder } from '../support/workspace.ts';
import { csvOf } from './page/examples.ts';

const period = { year: 2025, month: 1, days: 31, totals: { views: 0, downloads: 0 }, hasDocuments: true };
const labels = { country: 'país', statsByCountry: 'by (country)' };
const fields = { metrics: ['downloads', 'absent', 'views'], byCountry: true };
const chunkOf = (documents) => Buffer.from(documents.map((one) => `${JSON.stringify(one)}\n`).join(''));
const usual = {
  ...{ id: 'f', identifier: 'oai:año/1', país: 'AR', views: 12, other: 3, downloads: 0 },
  'by (country)': [
    { país: 'ar', views: 11, downloads: 0 },
    { país: null, views: 1, downloads: 0 },
  ],
};

test('lines of any shape are read as JSON.parse reads them', () => {
  const text = fc.oneof(
    fc.constantFrom('', 'ar', 'ñ', '"', '\\', '\n', '\ud800', '"}]}'),
    fc.string({ unit: 'binary' }),
  );
  const count = fc.oneof(
    { weight: 9, arbitrary: fc.nat() },
    { weight: 1, arbitrary: fc.constantFrom(-1, 1.5, '3', null) },
  );
  const entry = fc.record({ país: fc.option(text), views: count, downloads: count });
  const changes = { identifier: text, país: text, views: count, absent: count, 'by (country)': fc.array(entry) };
  const document = fc
    .tuple(fc.record(changes, { requiredKeys: [] }), fc.nat(5))
    .map(([changed, order]) => (order ? { ...usual, ...changed } : { ...changed, ...usual }));
  const property = fc.property(fc.array(fc.array(document)), (chunks) => {
    const lines = new DocumentLines(fields, labels);
    expect(chunks.flatMap((chunk) => lines.read(chunkOf(chunk)))).toEqual(
      chunks.flat().map((one) => toUsage(one, fields, labels)),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('only the first of equal lines is parsed, and a broken one is refused', () => {
  const [lines, parse] = [new DocumentLines(fields, labels), vi.spyOn(JSON, 'parse')];
  onTestFinished(() => parse.mockRestore());
  lines.read(chunkOf([usual, usual, usual]));
  expect(parse).toHaveBeenCalledTimes(1);
  const line = JSON.stringify(usual);
  for (const broken of [line.slice(0, -1), `${line}x`, line.replace(':12', ':012'), line.replace('}]', '},]')]) {
    expect(() => lines.read(Buffer.from(broken))).toThrow(SyntaxError);
  }
});

// With small batches, a small report takes the paths of a large one.
test.each([
  [1, BATCH.files],
  [2, 2],
])('the items of sites that share identifiers are added up and ranked, from %i periods', async (months, files) => {
  const { files: usual } = BATCH;
  onTestFinished(() => void Object.assign(BATCH, { files: usual }));
  BATCH.files = files;
  const documents = range(4000).map((at) => ({
    ...{ site: at % 3, identifier: at < 3 ? '' : `item ${(at * 7919) % 1009}` },
    ...{ views: at < 3 ? 999 : (at * at) % 5, downloads: at % 2 },
  }));
  const periods = range(months).map((at) => ({ ...period, month: at + 1 }));
  const reader = {
    periods: async () => periods,
    async *read(site) {
      for (const some of groupBy(
        documents.filter((one) => one.site === site),
        ({ views }) => views,
      )) {
        yield { period: periods[some[0].views % months], labels, content: chunkOf(some) };
      }
    },
  };
  const metrics = ['views', 'downloads'];
  const ranked = (rows) =>
    groupBy(rows, ({ identifier }) => identifier)
      .map((same) => [same[0].identifier, metrics.map((name) => sumOf(same, (one) => one[name]))])
      .filter(([, counts]) => counts.some(Boolean))
      .sort(([a, ofA], [b, ofB]) => ofB[0] - ofA[0] || ofB[1] - ofA[1] || (a < b ? -1 : 1));
  const expected = range(3).map((site) => ranked(documents.filter((one) => one.site === site)));
  const options = {
    reader,
    metrics,
    range: { from: periods[0], to: periods.at(-1) },
    sources: [],
    onSiteRead: () => {},
  };
  const folder = temporaryFolder();

  await withSummary([0, 1, 2], options, async (summary) => {
    await writeCsvFiles(folder, summary, { separator: ',', countryName: String });
    const rows = csvOf(folder, 'items').map((row) => [row.identifier, metrics.map((name) => Number(row[name]))]);
    expect(rows).toEqual(expected.flat());
    for (const { site, topItems, countries, totals } of summary.sites) {
      expect(topItems.map(({ identifier, counts }) => [identifier, counts])).toEqual(expected[site].slice(0, 10));
      expect(countries).toEqual([{ code: 'ZZ', counts: [totals.views, totals.downloads] }]);
    }
    expect(summary.topItems.map(({ identifier, byLevel }) => [identifier, byLevel.R])).toEqual(
      ranked(documents).slice(1, 11),
    );
  });
});

test('DuckDB writes a cell of a CSV file as JavaScript does', async () => {
  const starts = [...'\t\n\v\r \u00a0\u2028\u3000\ufeff=+-@\'"09＝＋－＠\0\\aé٣😀'];
  const texts = ['', ...starts.flatMap((start) => [`${start}x`, `x${start}`])];
  const sql = `SELECT ${csvTextSql('text')} FROM unnest($1) AS texts (text)`;
  const cells = await withConnection((connection) => connection.runAndReadAll(sql, [listValue(texts)]));
  expect(cells.getRows().map(([cell]) => `${cell}\r\n`)).toEqual(texts.map((text) => csvLine([text])));
});
