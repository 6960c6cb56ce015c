import { createReadStream } from 'node:fs';
import { daysInMonth, periodLabel } from '../../config/period.ts';
import type { Rules } from '../../config/rules.ts';
import { wholeLines } from '../../storage/json-lines.ts';
import { InputError } from '../../support/errors.ts';
import { groupBy } from '../../support/lists.ts';
import { type Documents, type StoredDocument, type StoredPeriod, type UsageReader, unusable } from './reader.ts';
import { classifyRuns, runsInFolder, type SiteRuns } from './stored-runs.ts';

/** Reads what `run --out` or `backfill --out` wrote. It needs no config file. */
export class FolderReader implements UsageReader {
  readonly #folder: string;
  readonly #sites: Map<number, SiteRuns>;

  constructor(folder: string) {
    this.#folder = folder;
    const bySite = groupBy(runsInFolder(folder), ({ site }) => site);
    this.#sites = new Map(bySite.map((runs) => [runs[0].site, classifyRuns(runs)]));
  }

  get isEmpty(): boolean {
    return this.#sites.size === 0;
  }

  async sites(): Promise<number[]> {
    return [...this.#sites.keys()].sort((a, b) => a - b);
  }

  runs(site: number): SiteRuns {
    return this.#sites.get(site) ?? classifyRuns([]);
  }

  /** A run that found no events says nothing about usage, so it is not a period. */
  async periods(site: number): Promise<StoredPeriod[]> {
    return this.runs(site)
      .counted.filter(({ counts }) => counts?.eventsRead)
      .map(({ year, month, day, level, input, totals = {}, status, documentsPath, counted }) => ({
        rules: counted?.countingKey,
        ...{ year, month, day, level, totals },
        days: day ? 1 : (input?.days ?? daysInMonth({ year, month })),
        incomplete: [],
        hasDocuments: status === 'no-documents' || documentsPath !== undefined,
      }));
  }

  async *read(site: number, periods: readonly StoredPeriod[]): AsyncGenerator<Documents> {
    const paths = new Map(this.runs(site).counted.map((run) => [periodLabel(run), run.documentsPath]));
    for (const period of periods) {
      if (!period.hasDocuments) {
        const what = `${this.#folder} has no documents for site ${site}, ${periodLabel(period)}`;
        throw new InputError(`${what}, only the run's record. Run that period again with --out.`);
      }
      const path = paths.get(periodLabel(period));
      if (!path) continue;
      const labels = await labelsIn(path, period).catch((error: unknown) => Promise.reject(unusable(path, error)));
      yield { period, labels, content: path };
    }
  }
}

/** The operator names these two fields. One is the only array, and the other is its entries' only non-metric field. */
async function labelsIn(path: string, { totals }: StoredPeriod): Promise<Rules['labels']> {
  for await (const chunk of wholeLines(createReadStream(path), path)) {
    const document = JSON.parse(chunk.toString().split('\n', 1).join()) as StoredDocument;
    const [statsByCountry, entries] = Object.entries(document).find(([, value]) => Array.isArray(value)) ?? [];
    const country = Object.keys((entries as object[] | undefined)?.[0] ?? {}).find((field) => !(field in totals));
    if (statsByCountry && country) return { statsByCountry, country };
    break;
  }
  throw new Error('it does not start with a document.');
}
