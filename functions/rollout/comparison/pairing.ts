import { InputError } from '../../support/errors.ts';
import { causeOfChange, dropsCrawlersOf, idText } from './causes.ts';
import { dayOf, fieldDifferences, identifierOf, type Shape, type Stored } from './document.ts';
import type { Cause, Difference, FieldDifference } from './report.ts';

export interface Sides<Value> {
  readonly baseline: Value;
  readonly candidate: Value;
}

/** A stored document with its JSON text. Most pairs have equal texts, so their fields need no comparison. */
export interface Entry extends Stored {
  readonly text: string;
}

export interface PairingRules {
  readonly shape: Shape;
  /** The days that each side has, in any part. */
  readonly days: Sides<ReadonlySet<string>>;
  readonly hash: (text: string) => string;
}

export type Outcome = Difference | { readonly kind: 'same'; readonly date: string };

/** Pairs documents by id, and compares each pair. All the documents of an identifier must come in the same call. */
export function* pairUp(part: Sides<readonly Entry[]>, { shape, days, hash }: PairingRules): Generator<Outcome> {
  const [baseline, candidate] = [byId(part.baseline, 'baseline'), byId(part.candidate, 'candidate')];
  const hasOldId = ({ id, document }: Stored): boolean => id !== hash(idText(document));
  const underOldIds = new Set<string>();

  for (const entry of baseline.values()) {
    const date = dayOf(entry.document);
    const other = candidate.get(entry.id);
    if (other) {
      const fields = other.text === entry.text ? [] : fieldDifferences(entry.document, other.document, shape);
      if (fields.length === 0) yield { kind: 'same', date };
      else yield difference(entry, 'changed', causeOfChange(fields, shape, entry.document), fields);
    } else if (!days.candidate.has(date)) {
      yield difference(entry, 'onlyInBaseline', 'missing-period');
    } else if (hasOldId(entry)) {
      underOldIds.add(usageKey(entry));
      yield difference(entry, 'onlyInBaseline', 'old-ids');
    } else {
      yield difference(
        entry,
        'onlyInBaseline',
        dropsCrawlersOf(entry.document, shape) ? 'crawlers' : 'stale-documents',
      );
    }
  }

  for (const entry of candidate.values()) {
    if (baseline.has(entry.id)) continue;
    const cause = underOldIds.has(usageKey(entry)) || hasOldId(entry) ? 'old-ids' : 'unknown';
    yield difference(entry, 'onlyInCandidate', days.baseline.has(dayOf(entry.document)) ? cause : 'extra-period');
  }
}

const usageKey = ({ document }: Stored): string => `${dayOf(document)} ${identifierOf(document)}`;

function difference(
  { id, document }: Stored,
  kind: Difference['kind'],
  cause: Cause,
  fields: readonly FieldDifference[] = [],
): Difference {
  return { id, identifier: identifierOf(document), date: dayOf(document), kind, cause, fields };
}

function byId(entries: readonly Entry[], side: string): Map<string, Entry> {
  const found = new Map<string, Entry>();
  for (const entry of entries) {
    if (found.has(entry.id)) throw new InputError(`The ${side} lists the id ${entry.id} twice. Remove one of them.`);
    found.set(entry.id, entry);
  }
  return found;
}
