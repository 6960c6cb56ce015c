import { CRAWLER_SIGNALS } from '../../lake/columns.ts';
import type { LakeFile } from '../../lake/footers.ts';

export type Signal = keyof typeof CRAWLER_SIGNALS;

/** Returns the signals for which some visits file has no usable column. There are none if the rule is off. */
export function missingSignals(visits: readonly LakeFile[]): Signal[] {
  const lacks = ({ types, emptyColumns }: LakeFile, name: string): boolean =>
    ['absent', 'null', 'other'].includes(types[name] ?? '') || emptyColumns.includes(name);
  return (Object.keys(CRAWLER_SIGNALS) as Signal[]).filter((signal) =>
    visits.some((file) => file.rows > 0 && Object.keys(CRAWLER_SIGNALS[signal]).every((name) => lacks(file, name))),
  );
}

export function describeMissingSignals(signals: readonly Signal[]): string {
  const named = signals.map((signal) => `${signal} (${Object.keys(CRAWLER_SIGNALS[signal]).join(', ')})`);
  return `Some or all visits files lack these signals, so the rule could not use them: ${named.join('; ')}.`;
}
