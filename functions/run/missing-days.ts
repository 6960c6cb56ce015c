import type { Table } from '../lake/columns.ts';
import { describeDays } from '../lake/coverage.ts';
import { daysOf } from '../lake/days.ts';
import type { LakeFile } from '../lake/footers.ts';
import type { ByTable } from '../lake/partitions.ts';
import type { Alert, Check } from './alert.ts';

/** One such day is too small a part of a month for the checks on shares and volumes to notice it. */
export function daysMissingFromOneTable(files: ByTable<LakeFile>): Alert[] {
  const only = (table: Table, other: Table): number[] => {
    const present = daysOf(files[other]);
    return daysOf(files[table].filter(({ hasExactDays }) => hasExactDays)).filter((day) => !present.includes(day));
  };
  const alert = (check: Check, days: number[], fault: string): Alert[] => {
    const subject = `D${describeDays(days).slice(1)} ${days.length === 1 ? 'has' : 'have'}`;
    return days.length > 0 ? [{ check, message: `${subject} ${fault}: an unfinished export. Export it again.` }] : [];
  };
  return [
    ...alert('no-visit', only('events', 'visits'), 'events but no visits file'),
    ...alert('no-events', only('visits', 'events'), 'visits but no events file'),
  ];
}
