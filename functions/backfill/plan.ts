import pMap from 'p-map';
import { LEVELS } from '../config/level.ts';
import { parsePeriod } from '../config/period.ts';
import type { Settings } from '../config/settings.ts';
import type { Listing } from '../lake/listing.ts';
import { listSite, openLake } from '../lake/listing.ts';
import { strayAlerts } from '../lake/strays.ts';
import type { Context } from '../run/context.ts';
import { findRecord } from '../run/record.ts';
import { holdingsIn, overlap, unstoredMonth, writersOf } from '../search/ledger/stored-month.ts';
import type { SourceRow } from '../sources/source.ts';
import { unique } from '../support/lists.ts';
import { adoptReceipts } from './adopt-receipts.ts';
import type { Candidate } from './candidates.ts';
import { candidatesOf, filesByMonth, monthsWithoutDays, NO_FILES } from './candidates.ts';
import type { Notice } from './notice.ts';
import { noticeOf } from './notice.ts';
import type { BackfillRequest } from './request.ts';
import { overlapsWindow } from './request.ts';
import type { SiteInputs } from './site-inputs.ts';
import { readSiteInputs } from './site-inputs.ts';
import type { SitePlan } from './site-plan.ts';
import type { StoredSite } from './stored-site.ts';
import { nothingStored, readStoredSite } from './stored-site.ts';
import type { Verdict } from './verdict.ts';
import { FORCED, judge, judgeFolder } from './verdict.ts';
import { monthWarnings, replacedDays, silence, unfinishedExport } from './warnings.ts';

/** What is known about a site before any period is judged. */
interface Survey extends StoredSite {
  readonly site: number;
  readonly request: BackfillRequest;
  readonly listed: Listing;
  inputs(): Promise<SiteInputs>;
}

type Judged = Candidate & Verdict;

/** Where to learn what is already done. A forced plan needs no cluster, because each run protects its own period. */
type Basis = 'index' | 'folder' | 'nothing';

/** Finds the site's periods that are due, from one listing of the lake and four requests to the cluster. */
export async function planSite(
  context: Context,
  rows: readonly SourceRow[],
  site: number,
  request: BackfillRequest,
  { toFiles }: { toFiles: boolean },
): Promise<SitePlan> {
  const { settings } = context;
  const basis = request.force && !request.allowShrink ? 'nothing' : toFiles ? 'folder' : 'index';
  const listed = await listSite(await openLake(settings.lake), site);
  const files = filesByMonth(listed);
  const stored = basis === 'index' ? await readStoredSite(settings, site, request.target) : nothingStored();
  const { index, months } = stored;
  // The source row is read only for a site with data, so that a broken row of an unused site fails nothing.
  let reading: Promise<SiteInputs> | undefined;
  const inputs = (): Promise<SiteInputs> => {
    reading ??= readSiteInputs(settings, rows, site);
    return reading;
  };
  if (index) await adoptReceipts(context, months, { site, index, files, inputs, dryRun: request.dryRun ?? false });

  const survey = { ...stored, site, request, listed, inputs };
  const candidates = unique([...files.keys(), ...months.keys()])
    .sort()
    .flatMap((label) =>
      candidatesOf(months.get(label) ?? unstoredMonth(parsePeriod(label)), files.get(label) ?? NO_FILES, request),
    );
  const decide = async (candidate: Candidate): Promise<Judged> => ({
    ...candidate,
    ...(await verdictOn(context, survey, basis, candidate)),
  });
  const judged = await pMap(candidates, decide, { concurrency: 16 });

  const having = (wanted: Verdict['status']): Judged[] => judged.filter(({ status }) => status === wanted);
  const reasonOf = ({ period, reason }: Judged): Notice[] => noticeOf(site, period, reason);
  return {
    site,
    due: having('due').map(({ period }) => period),
    reasons: having('due').flatMap(reasonOf),
    unchanged: having('unchanged').length,
    kept: having('kept').flatMap(reasonOf),
    failures: monthsWithoutDays(files, candidates, request).flatMap((month) =>
      noticeOf(
        site,
        month,
        'It was exported as a whole month, so it cannot be run by day. Run it with the grain month.',
      ),
    ),
    alerts: await alertsOf(settings, survey, judged),
  };
}

async function verdictOn({ work }: Context, survey: Survey, basis: Basis, candidate: Candidate): Promise<Verdict> {
  const { site, request, listed } = survey;
  const { period, files, stored } = candidate;
  const area = { levels: LEVELS, day: period.day };
  if (files.events.length === 0 && !writersOf(stored).some((part) => overlap(part, area))) {
    const isPublished = holdingsIn(stored, area).length > 0;
    return { status: 'skipped', alert: isPublished ? undefined : unfinishedExport(candidate, listed.events, request) };
  }
  if (basis === 'nothing') return FORCED;
  const inputs = await survey.inputs();
  if (basis === 'folder') return judgeFolder(work, site, candidate, inputs);
  return judge(candidate, inputs, () => findRecord(work, { ...period, site }), request);
}

async function alertsOf(settings: Settings, survey: Survey, judged: readonly Judged[]): Promise<Notice[]> {
  const { site, request, listed, index, months } = survey;
  const due = judged.filter(({ status }) => status === 'due');
  const alerts = [
    ...survey.alerts,
    ...silence(settings, site, listed.events, request),
    ...strayAlerts(listed.strays).map(({ message }) => ({ site, message })),
    ...judged.flatMap(({ period, alert }) => noticeOf(site, period, alert)),
  ];
  for (const stored of months.values()) {
    if (!stored.entry || !(request.lookBackDays !== undefined || overlapsWindow(stored.month, request))) continue;
    const periods = due.flatMap((each) => (each.stored === stored ? [each.period] : []));
    alerts.push(
      ...monthWarnings(stored, await survey.inputs(), periods).flatMap((warning) =>
        noticeOf(site, stored.month, warning),
      ),
    );
  }
  return index && request.dryRun ? [...alerts, ...replacedDays(site, index.name, due)] : alerts;
}
