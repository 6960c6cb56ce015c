import { LEVELS } from '../config/level.ts';
import type { Settings } from '../config/settings.ts';
import type { Totals } from '../identifiers/scope.ts';
import { allDaysOf, coverageBy } from '../lake/coverage.ts';
import { clusterFor } from '../search/cluster.ts';
import type { Index } from '../search/indices.ts';
import { coveragesIn, knownLoss, suspectedLoss } from '../search/ledger/loss.ts';
import type { StoredMonth } from '../search/ledger/stored-month.ts';
import { readStoredMonths, stampOfArea, writersOf } from '../search/ledger/stored-month.ts';

/** The months in which a run would have kept the live index's documents, but wrote to the shadow because it had none. */
export async function monthsFromFewerDays(
  { search, rules }: Settings,
  site: number,
  live: Index,
  shadow: Index,
): Promise<string[]> {
  const read = ({ name }: Index): Promise<Map<string, StoredMonth>> =>
    readStoredMonths(clusterFor(search), name, site, rules.metrics);
  const [liveMonths, shadowMonths] = [await read(live), await read(shadow)];
  const area = { levels: LEVELS };
  const months: string[] = [];
  for (const [label, counted] of shadowMonths) {
    const published = liveMonths.get(label);
    const parts = writersOf(counted);
    // A month with no known days is a copy of the live one.
    if (!published || parts.length === 0 || parts.some(({ coverage }) => !coverage)) continue;
    const isByDay = parts.every(({ day }) => day);
    const dated = isByDay ? counted.holdings.map(({ day }) => day) : [];
    const coverage = coverageBy((table) => {
      const covered = coveragesIn(counted, area).map((each) => each[table]);
      const days = [...dated, ...covered.flatMap(allDaysOf)];
      return (!isByDay && covered.length === 1 && covered[0]) || { days };
    });
    const totals = async (): Promise<Totals> => stampOfArea(counted, area).totals;
    if (knownLoss(published, area, coverage) ?? (await suspectedLoss(published, area, coverage, totals)))
      months.push(label);
  }
  return months;
}
