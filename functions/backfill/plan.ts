import pMap from 'p-map';
import { LEVELS } from '../config/level.ts';
import type { Period } from '../config/period.ts';
import { parsePeriod, periodLabel } from '../config/period.ts';
import { listSite, openLake } from '../lake/listing.ts';
import type { Partition } from '../lake/partitions.ts';
import { monthFolder } from '../lake/partitions.ts';
import { strayAlerts } from '../lake/strays.ts';
import type { Context } from '../run/context.ts';
import type { RunRecord } from '../run/record.ts';
import { findRecord } from '../run/record.ts';
import { holdingsIn, unstoredMonth, writersOf } from '../search/ledger/stored-month.ts';
import type { SourceRow } from '../sources/source.ts';
import { groupBy, unique } from '../support/lists.ts';
import { adoptReceipts } from './adopt-receipts.ts';
import type { Candidate } from './candidates.ts';
import { candidatesOf, filesByMonth, monthsWithoutDays, NO_FILES } from './candidates.ts';
import type { Notice } from './notice.ts';
import type { BackfillRequest } from './request.ts';
import { overlapsWindow } from './request.ts';
import type { SiteInputs } from './site-inputs.ts';
import { readSiteInputs } from './site-inputs.ts';
import { nothingStored, readStoredSite } from './stored-site.ts';
import type { Verdict } from './verdict.ts';
import { FORCED, judge, judgeFolder } from './verdict.ts';
import { monthWarnings, replacedDays, silence, unfinishedExport } from './warnings.ts';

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

/** Finds the site's periods that are due, from one listing of the lake and four requests to the cluster. */
export async function planSite(
  context: Context,
  rows: readonly SourceRow[],
  site: number,
  request: BackfillRequest,
  { toFiles }: { toFiles: boolean },
): Promise<SitePlan> {
  const { settings } = context;
  const listed = await listSite(await openLake(settings.lake), site);
  const files = filesByMonth(listed);
  // The source row is read only for a site with data, so that a broken row of an unused site fails nothing.
  let reading: Promise<SiteInputs> | undefined;
  const inputs = (): Promise<SiteInputs> => {
    reading ??= readSiteInputs(settings, rows, site);
    return reading;
  };

  // A forced plan needs no cluster: each run protects its own period.
  const readsIndex = !toFiles && (!request.force || request.allowShrink);
  const {
    index,
    months,
    alerts: siteAlerts,
  } = readsIndex ? await readStoredSite(settings, site, request.target) : nothingStored();
  if (index) await adoptReceipts(context, months, { site, index, files, inputs, dryRun: request.dryRun ?? false });

  const candidates = unique([...files.keys(), ...months.keys()])
    .sort()
    .map((label) => months.get(label) ?? unstoredMonth(parsePeriod(label)))
    .flatMap((stored) => candidatesOf(stored, files.get(periodLabel(stored.month)) ?? NO_FILES, request));
  const decide = async (candidate: Candidate): Promise<Candidate & Verdict> => {
    const { period, stored } = candidate;
    const latestRun = (): Promise<RunRecord | undefined> => findRecord(context.work, { ...period, site });
    const isRecorded = writersOf(stored).some(({ day }) => day === (period.day ?? day) || day === undefined);
    if (candidate.files.events.length === 0 && !isRecorded) {
      const alert =
        holdingsIn(stored, { levels: LEVELS, day: period.day }).length === 0
          ? unfinishedExport(candidate, listed.events, request)
          : undefined;
      return { ...candidate, status: 'skipped', alert };
    }
    if (request.force && !readsIndex) return { ...candidate, ...FORCED };
    const verdict = toFiles
      ? judgeFolder(context.work, site, candidate, await inputs())
      : judge(candidate, await inputs(), latestRun, request);
    return { ...candidate, ...(await verdict) };
  };
  const verdicts = await pMap(candidates, decide, { concurrency: 16 });

  const notices = (period: Period, message: string | undefined): Notice[] =>
    message ? [{ site, period: periodLabel(period), message }] : [];
  const due = verdicts.filter(({ status }) => status === 'due');
  const alerts = [
    ...siteAlerts,
    ...silence(settings, site, listed.events, request),
    ...strayAlerts(listed.strays).map(({ message }) => ({ site, message })),
    ...verdicts.flatMap(({ period, alert }) => notices(period, alert)),
  ];
  for (const stored of months.values()) {
    const isChecked = request.lookBackDays !== undefined || overlapsWindow(stored.month, request);
    if (!stored.entry || !isChecked) continue;
    const periods = due.flatMap((each) => (each.stored === stored ? [each.period] : []));
    alerts.push(...monthWarnings(stored, await inputs(), periods).flatMap((warning) => notices(stored.month, warning)));
  }
  if (index && request.dryRun) alerts.push(...replacedDays(site, index.name, due));
  return {
    site,
    due: due.map(({ period }) => period),
    reasons: due.flatMap(({ period, reason }) => notices(period, reason)),
    unchanged: verdicts.filter(({ status }) => status === 'unchanged').length,
    kept: verdicts.flatMap(({ period, status, reason }) => (status === 'kept' ? notices(period, reason) : [])),
    failures: monthsWithoutDays(files, candidates, request).flatMap((month) =>
      notices(month, 'It was exported as a whole month, so it cannot be run by day. Run it with the grain month.'),
    ),
    alerts,
  };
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
