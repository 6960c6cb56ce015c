// Finds a site's periods that are due, from one listing of the lake and a fixed number of other requests.

import pMap from 'p-map';
import { type Alert, alertOf } from '../alerts/catalogue.ts';
import { monthOf, type Period, parsePeriod, periodLabel } from '../config/period.ts';
import type { Settings } from '../config/settings.ts';
import { CURRENT } from '../history/commands.ts';
import { isWholeMonth } from '../history/decide.ts';
import { expectedChoice } from '../history/mend.ts';
import { needsOpening, unsettledMonths } from '../history/mend-site.ts';
import { isMissing } from '../history/reconcile.ts';
import { type Holder, type SeenMonth, seeMonths, viewSite } from '../history/site.ts';
import { type Attempt, type Choice, type Input, NO_CHOICE, type Part, shareDays } from '../history/versions.ts';
import { TABLES, type Table } from '../lake/columns.ts';
import { listSite, openLake, strayAlerts } from '../lake/listing.ts';
import { type ByTable, type Partition, partitionOf } from '../lake/partitions.ts';
import { dayOfFile, sortedDays } from '../lake/rows.ts';
import { readSiteRules, type SiteRules } from '../run/fingerprint.ts';
import { partOfRecord, recordOfDocuments } from '../run/local/output-folder.ts';
import type { Context } from '../run/run.ts';
import type { SourceRow } from '../sources/source.ts';
import { type Store, type StoredObject, WORK_FOLDERS } from '../storage/store.ts';
import { unique } from '../support/lists.ts';
import { countOf as counting } from '../support/wording.ts';
import { replacedDays, silence, unfinishedExport } from './plan-alerts.ts';
import { type BackfillRequest, isInRange, overlapsWindow } from './request.ts';
import { type Notice, noticeOf, type SitePlan } from './summary.ts';
import { type Candidate, countOf, FORCED, isCounted, judge, type Verdict } from './verdict.ts';

type Files = ByTable<StoredObject>;

interface StoredMonth {
  readonly choice: Choice;
  readonly attempts: readonly Attempt[];
  /** Every part that was ever counted for readers, also those that are lost. */
  readonly everCounted: readonly Part[];
}

/** What is published, by month. */
interface Stored {
  readonly name: string;
  readonly months: ReadonlyMap<string, StoredMonth>;
  /** The months in which the archive, the ledger and an index do not agree yet. */
  readonly unsettled: readonly string[];
  readonly needsMending: boolean;
  readonly hasShadow?: boolean;
  readonly alerts: readonly Alert[];
}

const NO_FILES: Files = { events: [], visits: [] };
const NO_MONTH: StoredMonth = { choice: NO_CHOICE, attempts: [], everCounted: [] };
const NOTHING: Stored = { name: '', months: new Map(), unsettled: [], needsMending: false, alerts: [] };

export async function planSite(
  { settings, work }: Context,
  rows: readonly SourceRow[],
  site: number,
  request: BackfillRequest,
  { toFiles }: { toFiles: boolean },
): Promise<SitePlan> {
  // A forced plan needs no cluster, because each run protects its own period.
  const isBlind = request.force && !request.allowShrink;
  const [listed, stored] = await Promise.all([
    openLake(settings.lake).then((lake) => listSite(lake, site)),
    isBlind ? NOTHING : toFiles ? readFolder(work, site) : readPublished(settings, site, request),
  ]);
  const files = filesByMonth(listed);
  const [firstCounted = '9999'] = [...stored.months]
    .flatMap(([month, { everCounted }]) => everCounted.map(({ day }) => periodLabel({ ...parsePeriod(month), day })))
    .sort();

  const judged: (Candidate & Verdict)[] = [];
  const failures: Notice[] = [];
  const inputs: Input[] = [];
  // The source row is read only for a site with data, so that a broken row of an unused site fails nothing.
  let rules: SiteRules | undefined;
  for (const label of unique([...files.keys(), ...stored.months.keys()]).sort()) {
    const [month, ofMonth, held] = [
      parsePeriod(label),
      files.get(label) ?? NO_FILES,
      stored.months.get(label) ?? NO_MONTH,
    ];
    const { candidates, isOnlyWhole } = candidatesOf(month, ofMonth, held, request);
    if (isOnlyWhole) {
      const message = 'It was exported as a whole month, so it cannot be run by day. Run it with the grain month.';
      failures.push(noticeOf(site, month, message));
    }
    for (const candidate of candidates) {
      const { period, choice, attempts } = candidate;
      const parts = choice.parts.filter((part) => shareDays(part, period));
      const isOurs = parts.some(isCounted) || attempts.some((attempt) => attempt.failed && shareDays(attempt, period));
      const isGap = parts.length === 0 && periodLabel(period) >= firstCounted.slice(0, periodLabel(period).length);
      const isWanted = isRecent(period, candidate.files, request);
      if (!isWanted && !(request.lookBackDays !== undefined && (isOurs || isGap))) continue;
      if (candidate.files.events.length === 0 && !parts.some((part) => isCounted(part) && part.documents > 0)) {
        const alert =
          isWanted && parts.length === 0 ? unfinishedExport(site, candidate, listed.events, request) : undefined;
        judged.push({ ...candidate, status: 'skipped', alert });
      } else if (isBlind) judged.push({ ...candidate, status: 'due', reason: FORCED });
      else {
        rules ??= await readSiteRules(settings, rows, site);
        const isInMonthFile = period.day && candidate.files.events.length === 0 && !ofMonth.events.every(dayOfFile);
        const wishes = {
          ...request,
          toFiles,
          isShadow: stored.hasShadow,
          now: request.startedAt,
          since: request.window.start,
        };
        const verdict = isInMonthFile ? IN_MONTH_FILE : judge(candidate, rules, wishes);
        judged.push({ ...candidate, ...verdict });
        if (parts.some((part) => part.fingerprint && !part.rulesFingerprint)) inputs.push(countOf(candidate, rules));
      }
    }
  }

  const having = (wanted: Verdict['status']): typeof judged => judged.filter(({ status }) => status === wanted);
  const reasonOf = ({ period, reason = '' }: (typeof judged)[number]): Notice => noticeOf(site, period, reason);
  return {
    site,
    due: having('due').map(({ period, keepRules }) => (keepRules ? { ...period, keepRules } : period)),
    reasons: having('due').map(reasonOf),
    unchanged: having('unchanged').length,
    kept: having('kept').map(reasonOf),
    failures,
    alerts: [
      ...stored.alerts,
      ...silence(settings, site, listed.events, request),
      ...strayAlerts(listed.strays).map((alert) => ({ ...alert, site })),
      ...judged.flatMap(({ alert }) => alert ?? []),
      ...(request.dryRun ? replacedDays(site, stored.name, having('due')) : []),
    ],
    hasShadow: stored.hasShadow ?? (!toFiles && settings.search.url !== undefined),
    mending: stored.needsMending ? { months: stored.unsettled.length, inputs } : undefined,
  };
}

const IN_MONTH_FILE: Verdict = {
  status: 'kept',
  reason: 'Its rows are now in a file of the whole month, so only a run of the month can count it again.',
};

async function readPublished(settings: Settings, site: number, request: BackfillRequest): Promise<Stored> {
  const view = await viewSite(settings, site);
  const archived = await view.live.archive.readSite(site, { check: true, remember: !request.dryRun });
  const see = async (holder: Holder): Promise<Map<string, SeenMonth>> =>
    holder.role === 'live' || holder.index ? seeMonths(holder, archived) : new Map();
  const seen = { live: await see(view.live), shadow: await see(view.shadow) };
  const holder = view[request.target ?? view.mode];
  const isWanted = (month: string): boolean => isInRange(parsePeriod(month), request);

  const unsettled = unique(
    [view.live, view.shadow].flatMap((each) => unsettledMonths(each, seen[each.role], archived)).filter(isWanted),
  );
  const missing = [...seen.live].flatMap(([month, each]) =>
    isMissing(view.live, each) && isWanted(month) ? month : [],
  );
  const finding = `The live index lacks ${counting(missing.length, 'published month')}.`;
  const period = unique([missing[0], missing.at(-1)]).join('..');
  const toMonth = ([month, each]: [string, SeenMonth]): [string, StoredMonth] => {
    const choice = expectedChoice(holder, each);
    const earlier = holder.role === 'live' ? [...Object.values(each.record.parts), ...(each.entry?.parts ?? [])] : [];
    // Release 1.1 stored no documents, so only a new count can finish its interrupted run.
    const unfinished = (each.entry?.writing?.parts ?? []).filter(({ documents }) => documents < 0);
    const attempts = [...each.record.attempts, ...unfinished.map(({ day }): Attempt => ({ day, failed: 'restating' }))];
    return [month, { choice, attempts, everCounted: [...choice.parts, ...earlier].filter(isCounted) }];
  };
  return {
    name: holder.index?.name ?? 'The archive',
    months: new Map([...seen[holder.role]].map(toMonth)),
    unsettled,
    hasShadow: holder.role === 'shadow',
    needsMending: unsettled.length > 0 || needsOpening(view),
    alerts: missing.length > 0 ? [alertOf('not-in-index', finding, { site, period, id: CURRENT })] : [],
  };
}

/** Under `--out`, the output folder is the work store. */
async function readFolder(work: Store, site: number): Promise<Stored> {
  const { folders } = await work.listLevel(`${WORK_FOLDERS.runs}/${site}/`);
  const months = new Map<string, StoredMonth>();
  for (const record of await pMap(folders, (folder) => recordOfDocuments(work, folder), { concurrency: 16 })) {
    if (!record) continue;
    const label = periodLabel(monthOf(record));
    const parts = [...(months.get(label)?.choice.parts ?? []), partOfRecord(record)];
    months.set(label, {
      choice: { ...NO_CHOICE, parts, chosenAt: Date.parse(record.startedAt) },
      attempts: [],
      everCounted: parts,
    });
  }
  return { ...NOTHING, months };
}

export function filesByMonth(files: Files): Map<string, Files> {
  const months = new Map<string, Record<Table, StoredObject[]>>();
  for (const table of TABLES) {
    for (const file of files[table]) {
      const label = periodLabel(monthOf(partitionOf(file.key) as Partition));
      const month = months.get(label) ?? { events: [], visits: [] };
      month[table].push(file);
      months.set(label, month);
    }
  }
  return months;
}

export function filesOfDay({ events, visits }: Files, day: number | undefined): Files {
  const isOfDay = (file: StoredObject): boolean => dayOfFile(file) === day;
  return { events: events.filter(isOfDay), visits: visits.filter(isOfDay) };
}

/** A look-back also takes an old period that was exported, or exported again, in its days. */
function isRecent(period: Period, { events, visits }: Files, request: BackfillRequest): boolean {
  const isNew = ({ modifiedAt }: StoredObject): boolean =>
    request.lookBackDays !== undefined && modifiedAt >= request.window.start && modifiedAt <= request.startedAt;
  return overlapsWindow(period, request) || [...events, ...visits].some(isNew);
}

/** The month, or its days. A month that is stored whole stays whole, and an old month keeps its grain. */
function candidatesOf(
  month: Period,
  files: Files,
  { choice, attempts }: StoredMonth,
  request: BackfillRequest,
): { candidates: Candidate[]; isOnlyWhole: boolean } {
  const own = choice.parts.filter(({ isExtraLevel }) => !isExtraLevel);
  const storedDays = own.flatMap(({ day, documents }) => (documents > 0 && day) || []);
  const candidate = (period: Period, ofPeriod: Files): Candidate => ({
    ...{ period, files: ofPeriod, choice, attempts },
    mayRestate: overlapsWindow(period, request),
  });
  const whole = candidate(month, files);
  const staysWhole = own.some((part) => isWholeMonth(part) || (!part.day && part.changed === 'accepted'));
  if (staysWhole || (request.grain === 'month' && (whole.mayRestate || storedDays.length === 0))) {
    return { candidates: [whole], isOnlyWhole: false };
  }
  const days = sortedDays([
    ...[...files.events, ...files.visits].flatMap((file) => dayOfFile(file) ?? []),
    ...storedDays,
  ]);
  const candidates = days.map((day) => candidate({ ...month, day }, filesOfDay(files, day)));
  const monthFiles = filesOfDay(files, undefined);
  if (monthFiles.events.length === 0) return { candidates, isOnlyWhole: false };
  if (storedDays.length === 0) return { candidates, isOnlyWhole: isRecent(month, monthFiles, request) };
  // A compaction may hold days that were never counted. A run of the month finds out, and publishes nothing.
  return {
    candidates: request.allowShrink ? candidates : [...candidates, { ...whole, mayRestate: false }],
    isOnlyWhole: false,
  };
}
