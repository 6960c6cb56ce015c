import xxhash from 'xxhash-wasm';
import { type Period, periodLabel } from '../../config/period.ts';
import type { Totals } from '../../identifiers/scope.ts';
import { InputError } from '../../support/errors.ts';
import { mapToTheEnd, sortedBy } from '../../support/lists.ts';
import { Spool } from '../../support/spool.ts';
import {
  countryOf,
  type Document,
  dayOf,
  entriesOf,
  identifierOf,
  periodsOnlyIn,
  type Shape,
  type Stored,
} from './document.ts';
import { comparedCount, differing, Findings } from './findings.ts';
import { type Entry, pairUp, type Sides } from './pairing.ts';
import { COMPARISON_FORMAT, type ComparisonReport, type SideTotals } from './report.ts';

const PARTS = 256;

export interface DocumentSource {
  readonly name: string;
  /** Yields the documents in any order. It may leave out those that are outside the period. */
  read(period: Period | undefined): AsyncIterable<readonly Stored[]> | Iterable<readonly Stored[]>;
}

export interface CompareOptions {
  readonly period?: Period | undefined;
  /** The share of documents that may differ, from 0 to 1. By default none may. */
  readonly threshold?: number | undefined;
}

/** Reads each side once, distributes its documents into parts by identifier, and pairs them one part at a time. */
export async function compare(
  sources: Sides<DocumentSource>,
  shape: Shape,
  { period, threshold = 0 }: CompareOptions = {},
): Promise<ComparisonReport> {
  if (!(threshold >= 0 && threshold <= 1)) {
    throw new InputError(`The threshold ${threshold} is not a share of the documents. Give one from 0 to 1.`);
  }
  const started = new Date();
  const { h32, h64ToString: hash } = await xxhash();
  const [baseline, candidate] = [new Side(sources.baseline, shape), new Side(sources.candidate, shape)];
  const days = { baseline: baseline.tally.days, candidate: candidate.tally.days };
  const findings = new Findings();
  try {
    // Both loads must have stopped before their spools close.
    await mapToTheEnd([baseline, candidate], (side) => side.load(period, h32), 2);
    for (let at = 0; at < PARTS; at++) {
      const part = { baseline: baseline.take(at), candidate: candidate.take(at) };
      for (const outcome of pairUp(part, { shape, days, hash })) findings.add(outcome);
      // Lets signal handlers and timers run.
      await new Promise(setImmediate);
    }
  } finally {
    baseline.spool.close();
    candidate.spool.close();
  }

  const { documents, ...details } = findings.result();
  const differingShare = differing(documents) / (comparedCount(documents) || 1);
  return {
    kind: 'comparison',
    formatVersion: COMPARISON_FORMAT,
    period: period && periodLabel(period),
    comparedAt: started.toISOString(),
    durationMs: Date.now() - started.getTime(),
    passed: differingShare <= threshold,
    threshold,
    differingShare,
    documents,
    baseline: baseline.tally.summary(sources.baseline.name, baseline.identifiers),
    candidate: candidate.tally.summary(sources.candidate.name, candidate.identifiers),
    missingPeriods: periodsOnlyIn(days.baseline, days.candidate),
    ...details,
  };
}

class Side {
  readonly spool = new Spool();
  readonly tally: Tally;
  /** The number of distinct identifiers in the parts taken so far. */
  identifiers = 0;
  readonly #source: DocumentSource;

  constructor(source: DocumentSource, shape: Shape) {
    this.#source = source;
    this.tally = new Tally(shape);
  }

  async load(period: Period | undefined, hash: (text: string) => number): Promise<void> {
    const label = period ? periodLabel(period) : '';
    for await (const batch of this.#source.read(period)) {
      for (const { id, document } of batch) {
        if (!dayOf(document).startsWith(label)) continue;
        this.tally.add(document);
        this.spool.add(hash(identifierOf(document)) % PARTS, JSON.stringify({ id, document }));
      }
    }
  }

  take(part: number): Entry[] {
    const entries = this.spool.read(part).map((text): Entry => Object.assign(JSON.parse(text), { text }));
    this.identifiers += new Set(entries.map(({ document }) => identifierOf(document))).size;
    return entries;
  }
}

/** Adds up the totals of one side while its documents are read. */
class Tally {
  readonly days = new Set<string>();
  readonly #shape: Shape;
  readonly #totals: number[] = [];
  readonly #byCountry = new Map<string, number[]>();
  readonly #itemCountries = new Map<string, number>();
  #documents = 0;

  constructor(shape: Shape) {
    this.#shape = shape;
  }

  add(document: Document): void {
    this.#documents += 1;
    this.days.add(dayOf(document));
    this.#addCounts(this.#totals, document);
    const itemCountry = countryOf(document, this.#shape);
    this.#itemCountries.set(itemCountry, (this.#itemCountries.get(itemCountry) ?? 0) + 1);
    for (const entry of entriesOf(document, this.#shape)) {
      const country = countryOf(entry, this.#shape);
      this.#byCountry.set(country, this.#addCounts(this.#byCountry.get(country) ?? [], entry));
    }
  }

  summary(name: string, identifiers: number): SideTotals {
    const byCountry = sortedBy(this.#byCountry, ([country]) => country).map(([country, sums]) => [
      country,
      this.#named(sums),
    ]);
    return {
      name,
      documents: this.#documents,
      identifiers,
      totals: this.#named(this.#totals),
      totalsByCountry: Object.fromEntries(byCountry),
      itemCountries: Object.fromEntries(sortedBy(this.#itemCountries, ([country]) => country)),
    };
  }

  #addCounts(sums: number[], counts: Document): number[] {
    this.#shape.metrics.forEach(({ name }, at) => {
      sums[at] = (sums[at] ?? 0) + (Number(counts[name]) || 0);
    });
    return sums;
  }

  #named(sums: readonly number[]): Totals {
    return Object.fromEntries(this.#shape.metrics.map(({ name }, at) => [name, sums[at] ?? 0]));
  }
}
