import { CRAWLER_SIGNALS } from '../../lake/columns.ts';
import type { LakeFile, StoredType } from '../../lake/footers.ts';

export type Signal = keyof typeof CRAWLER_SIGNALS;

/** Returns the signals of which some visits file has no usable column. The files must be inspected with the rule on. */
export function missingSignals(visits: readonly Pick<LakeFile, 'rows' | 'types'>[]): Signal[] {
  const isUnusable = (type: StoredType | undefined): boolean =>
    type === 'absent' || type === 'null' || type === 'other';
  return (Object.keys(CRAWLER_SIGNALS) as Signal[]).filter((signal) =>
    visits.some(
      ({ rows, types }) => rows > 0 && Object.keys(CRAWLER_SIGNALS[signal]).every((name) => isUnusable(types[name])),
    ),
  );
}

export function describeMissingSignals(signals: readonly Signal[]): string {
  const named = signals.map((signal) => `${signal} (${Object.keys(CRAWLER_SIGNALS[signal]).join(', ')})`);
  return `Some or all visits files lack these signals, so the crawler rule used only the others there: ${named.join('; ')}.`;
}
