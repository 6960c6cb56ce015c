import type { Totals } from '../../identifiers/scope.ts';
import { sumOf } from '../../support/lists.ts';
import { BYTE_ORDER_MARK, csvLine } from '../../support/text/spreadsheet.ts';
import { type Change, eventsOf, isLost, type Suggestions } from './suggest.ts';

/** The sum of each metric over the raw identifiers that would move. */
export function usageOf(changes: readonly Change[], metrics: readonly string[]): Totals {
  const entries = changes.flatMap(({ usage }) => usage?.countries.split(';') ?? []).map((entry) => entry.split(','));
  return Object.fromEntries(metrics.map((name, at) => [name, sumOf(entries, (entry) => Number(entry[at]))]));
}

/** A CSV for the reviewer: every proposal, and every change of today that a map file cannot make. */
export function* evidenceLines({ proposed, kept }: Suggestions, metrics: readonly string[]): Generator<string> {
  const columns = ['status', 'old', 'new', 'counted_today_as', 'evidence', 'problem', 'events_of_new', 'events'];
  yield BYTE_ORDER_MARK + csvLine([...columns, ...metrics]);
  for (const change of [...proposed, ...kept.filter(({ fault }) => fault)]) {
    const { old, present, evidence, fault = '', targetEvents } = change;
    const status = isLost(change) ? 'would be lost' : fault ? 'not written' : 'proposed';
    const usage = [targetEvents, eventsOf(change), ...Object.values(usageOf([change], metrics))];
    yield csvLine([status, old, change.new, present, evidence.join(' '), fault, ...usage]);
  }
}
