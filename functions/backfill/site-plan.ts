import type { Period } from '../config/period.ts';
import type { Partition } from '../lake/partitions.ts';
import { monthFolder } from '../lake/partitions.ts';
import { groupBy } from '../support/lists.ts';
import type { Notice } from './notice.ts';

export interface SitePlan {
  readonly site: number;
  /** In order of time. */
  readonly due: readonly Period[];
  /** Why each of them is due. */
  readonly reasons: readonly Notice[];
  readonly unchanged: number;
  readonly kept: readonly Notice[];
  readonly failures: readonly Notice[];
  readonly alerts: readonly Notice[];
}

export const failedPlan = (site: number, message: string): SitePlan => ({
  ...{ site, due: [], reasons: [], unchanged: 0, kept: [], alerts: [] },
  failures: [{ site, message }],
});

/** The due periods, a list for each site's month. The days of a month share a lease, so they run one after another. */
export function dueByMonth(plans: readonly SitePlan[]): Partition[][] {
  const partitions = plans.flatMap(({ site, due }) => due.map((period) => ({ site, ...period })));
  return groupBy(partitions, monthFolder);
}
