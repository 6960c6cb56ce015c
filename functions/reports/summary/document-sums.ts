// Adds up documents by period, by country and by item. The sums by item stay in DuckDB, as the table `usage`.

import { rmSync, statSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import pLimit from 'p-limit';
import { messageOf } from '../../support/errors.ts';
import { unique } from '../../support/lists.ts';
import { sqlName } from '../../support/sql/quoting.ts';
import { isGzip } from '../../support/text/gzip.ts';
import { isoCountry, UNKNOWN_COUNTRY } from '../usage/countries.ts';
import { addCounts, checkTotals, type Documents, type StoredPeriod, unusable } from '../usage/reader.ts';
import { type Database, readFiles, type SiteFile } from './database.ts';

/** A batch has about a million documents. They are in memory until they are added up. */
export const BATCH = { bytes: 320e6, files: 2000 };
const GZIP_RATIO = 12;

export interface SiteSums {
  readonly byPeriod: Map<StoredPeriod, number[]>;
  /** By the ISO code of the visitor's country. */
  readonly byCountry: Map<string, number[]>;
  /** Where the site itself is, as its latest documents say. */
  itemCountry?: string | undefined;
}

type File = SiteFile & Omit<Documents, 'content'> & { readonly isCopy: boolean };

export class DocumentSums {
  /** By the site's position. */
  readonly sites: readonly SiteSums[];
  readonly #database: Database;
  readonly #inTurn = pLimit(1);
  /** A site is here once for each batch that had some of its documents. */
  readonly #summed: number[] = [];
  #batch: File[] = [];
  #bytes = 0;

  private constructor(database: Database, sites: number) {
    this.#database = database;
    this.sites = Array.from({ length: sites }, () => ({ byPeriod: new Map(), byCountry: new Map() }));
  }

  static async start(database: Database, sites: number): Promise<DocumentSums> {
    const counts = database.columns.map((column) => `${column} BIGINT`);
    await database.connection.run(`CREATE TABLE usage (${['site INTEGER', 'identifier VARCHAR', ...counts]})`);
    return new DocumentSums(database, sites);
  }

  async add(site: number, { content, ...documents }: Documents): Promise<void> {
    const isCopy = typeof content !== 'string';
    const path = isCopy
      ? this.#database.save(isGzip(content) ? content : gzipSync(content, { level: 1 }), 'ndjson.gz')
      : content;
    const hasOtherLabels = JSON.stringify((this.#batch[0] ?? documents).labels) !== JSON.stringify(documents.labels);
    const flushed =
      (hasOtherLabels || this.#bytes >= BATCH.bytes || this.#batch.length >= BATCH.files) && this.#flush();
    this.#batch.push({ ...documents, site, path, isCopy });
    this.#bytes += statSync(path).size * (isCopy ? GZIP_RATIO : 1);
    await flushed;
  }

  /** After this, `usage` has one row for each identifier that was used at a site. */
  async end(): Promise<void> {
    await this.#flush();
    const { connection, sums } = this.#database;
    const divided = unique(this.#summed.toSorted().filter((site, at, all) => site === all[at + 1]));
    if (divided.length === 0) return;
    await connection.run(`CREATE OR REPLACE TABLE usage AS
      FROM usage WHERE site NOT IN (${divided})
      UNION ALL SELECT site, identifier, ${sums} FROM usage WHERE site IN (${divided}) GROUP BY ALL`);
  }

  #flush(): Promise<void> {
    const files = this.#batch;
    [this.#batch, this.#bytes] = [[], 0];
    return this.#inTurn(async () => {
      if (!files[0]) return;
      await this.#load(files, files[0].labels);
      await this.#addUp(files, files[0].labels);
      this.#summed.push(...unique(files.map(({ site }) => site)));
      for (const { path, isCopy } of files) if (isCopy) rmSync(path);
    });
  }

  async #load(files: readonly File[], { country, statsByCountry }: Documents['labels']): Promise<void> {
    const { connection, metrics } = this.#database;
    const entry = [`${sqlName(country)} VARCHAR`, ...metrics.map((name) => `${sqlName(name)} BIGINT`)];
    const types = {
      ...{ identifier: 'VARCHAR', [country]: 'VARCHAR', [statsByCountry]: `STRUCT(${entry})[]` },
      ...Object.fromEntries(metrics.map((name) => [name, 'BIGINT'])),
    };
    const documents = readFiles(files, types, [
      `coalesce(identifier, '') AS identifier, ${sqlName(country)} AS item_country, ${sqlName(statsByCountry)} AS entries`,
      ...metrics.map((name, at) => `coalesce(${sqlName(name)}, 0) AS m${at}`),
    ]);
    await connection.run(`CREATE TABLE documents AS ${documents}`).catch((error: unknown) => {
      const file = files.find(({ path, isCopy }) => !isCopy && messageOf(error).includes(path));
      throw file ? unusable(file.path, error) : error;
    });
  }

  async #addUp(files: readonly File[], { country }: Documents['labels']): Promise<void> {
    const database = this.#database;
    const { metrics, columns, sums } = database;
    const add = <Key>(all: Map<Key, number[]>, key: Key, counts: number[]): unknown =>
      all.set(key, addCounts(all.get(key) ?? [], counts));

    const byFile = await database.rows<{ file: number; isPlaced: boolean; country: string | null; counts: number[] }>(
      `SELECT file, len(entries) > 0 AS isPlaced, max(item_country) AS country, ${database.counts}
      FROM documents GROUP BY ALL ORDER BY file`,
    );
    for (const { file, isPlaced, country, counts } of byFile) {
      const { site, period } = files[file] as File;
      const ofSite = this.sites[site] as SiteSums;
      add(ofSite.byPeriod, period, counts);
      if (!isPlaced) add(ofSite.byCountry, UNKNOWN_COUNTRY, counts);
      ofSite.itemCountry = country ?? ofSite.itemCountry;
    }
    for (const { site, period, path, isCopy } of files) {
      if (!isCopy) checkTotals(path, period, metrics, this.sites[site]?.byPeriod.get(period) ?? []);
    }

    const byCountry = await database.rows<{ site: number; code: string | null; counts: number[] }>(
      `SELECT site, entry.${sqlName(country)} AS code, [${metrics.map((name) => `sum(entry.${sqlName(name)})`)}] AS counts
      FROM (SELECT site, unnest(entries) AS entry FROM documents) GROUP BY ALL`,
    );
    for (const { site, code, counts } of byCountry) {
      add((this.sites[site] as SiteSums).byCountry, isoCountry(code), counts);
    }

    await database.connection.run(`
      INSERT INTO usage SELECT site, identifier, ${sums} FROM documents
      WHERE ${[...columns.map((column) => `${column} <> 0`), 'false'].join(' OR ')} GROUP BY ALL;
      DROP TABLE documents`);
  }
}
