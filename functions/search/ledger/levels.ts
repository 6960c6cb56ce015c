import type { Level } from '../../config/level.ts';
import { LEVELS } from '../../config/level.ts';
import { sumOf, unique } from '../../support/lists.ts';
import { countOf } from '../../support/wording.ts';
import type { Area } from './month-entry.ts';
import type { StoredMonth } from './stored-month.ts';
import { holdingsIn, writersOf } from './stored-month.ts';

// A level is only a label: a period under two levels holds the same usage twice.

/**
 * The levels whose documents a run replaces, when no `-t` names one. Besides the source's type, that is the type that
 * the source had before, or the R that the pandas job wrote for every site. If an unknown writer stored a month under
 * both levels, it may have had a reason, so the other level stays unless `allowShrink` is set.
 */
export function levelsToReplace(stored: StoredMonth, own: Level, allowShrink: boolean): Area['levels'] {
  const writers = writersOf(stored);
  const recorded = [...writers.flatMap(({ levels }) => levels), ...(stored.entry?.earlierLevels ?? [])];
  const holds = (level: Level): boolean => stored.holdings.some((held) => held.level === level);
  const isEarlierType = (level: Level): boolean =>
    recorded.includes(level) || (holds(level) && (allowShrink || !holds(own)));
  const isExtra = (level: Level): boolean => writers.some((part) => part.isExtraLevel && part.levels[0] === level);
  return [own, ...LEVELS.filter((level) => level !== own && isEarlierType(level) && !isExtra(level))];
}

/** Warns of documents under a level that the area leaves alone. */
export function otherLevelWarning(stored: StoredMonth, area: Area, ignored: readonly Level[] = []): string | undefined {
  const others = holdingsIn(stored, { ...area, levels: LEVELS }).filter(
    ({ level }) => level && !area.levels.includes(level) && !ignored.includes(level),
  );
  if (others.length === 0) return undefined;
  const documents = countOf(
    sumOf(others, (held) => held.documents),
    'document',
  );
  return (
    `The period also has ${documents} of level ${unique(others.map(({ level }) => level)).join(' and ')}, so readers may count it twice. ` +
    'If no -t asked for them, run it with --allow-shrink to remove them.'
  );
}
