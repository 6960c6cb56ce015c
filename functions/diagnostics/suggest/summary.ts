import type { Totals } from '../../identifiers/scope.ts';
import { sumOf } from '../../support/lists.ts';
import { usageOf } from './evidence.ts';
import { type Change, eventsOf, isLost, type Suggestions } from './suggest.ts';

export interface Summary {
  /** Raw identifiers that the map file gives a new name. */
  readonly proposed: number;
  /** How many items they join. */
  readonly items: number;
  readonly events: number;
  readonly totals: Totals;
  /** A proposal with several kinds of evidence counts for each. */
  readonly byEvidence: Readonly<Record<string, number>>;
  readonly examples: readonly Example[];
  /** Lines that repeat what the present mapping does. */
  readonly kept: number;
  /** Proposals that the format cannot hold. */
  readonly notWritten: number;
  /** Changes of the present mapping that the format cannot hold. */
  readonly wouldBeLost: number;
}

type Example = Pick<Change, 'old' | 'new' | 'evidence'> & { readonly events: number };

const EXAMPLES = 5;

export function summarise({ proposed, kept }: Suggestions, metrics: readonly string[]): Summary {
  const written = proposed.filter(({ fault }) => !fault);
  const byEvidence: Record<string, number> = {};
  for (const kind of written.flatMap(({ evidence }) => evidence)) byEvidence[kind] = (byEvidence[kind] ?? 0) + 1;
  return {
    proposed: written.length,
    items: new Set(written.map((change) => change.new)).size,
    events: sumOf(written, eventsOf),
    totals: usageOf(written, metrics),
    byEvidence,
    examples: written
      .slice(0, EXAMPLES)
      .map((change) => ({ old: change.old, new: change.new, evidence: change.evidence, events: eventsOf(change) })),
    kept: kept.filter(({ fault }) => !fault).length,
    notWritten: proposed.length - written.length,
    wouldBeLost: [...proposed, ...kept].filter(isLost).length,
  };
}
