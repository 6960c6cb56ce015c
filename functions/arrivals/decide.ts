// The exporter writes many files and no end marker, and their events can arrive twice or out of order. We store nothing
// between events: for each one, we check whether its period is quiet and has changed. An execution's name comes from
// the fingerprint, so Step Functions starts only one run for many equal events.

import { unescape as percentDecode } from 'node:querystring';
import { judge } from '../backfill/verdict.ts';
import { LIFECYCLE_EXPIRATION } from '../cloud/environment.ts';
import type { PlannedRun } from '../cloud/state.ts';
import { DAY_MS, monthOf, periodEnd, periodLabel } from '../config/period.ts';
import type { Settings } from '../config/settings.ts';
import { isLeased } from '../history/lease.ts';
import { expectedChoice } from '../history/mend.ts';
import { seeMonth, viewSite } from '../history/site.ts';
import { NO_CHOICE } from '../history/versions.ts';
import { TABLES } from '../lake/columns.ts';
import { listPeriod, openLake } from '../lake/listing.ts';
import { type ByTable, type Partition, partitionOf } from '../lake/partitions.ts';
import { fingerprintsOf, readSiteRules } from '../run/fingerprint.ts';
import type { Context } from '../run/run.ts';
import type { SourceRow } from '../sources/source.ts';
import type { StoredObject } from '../storage/store.ts';
import { digestOf } from '../support/digest.ts';
import { ConfigError, ignoring } from '../support/errors.ts';

/** An S3 object event, as EventBridge delivers it. */
export interface ObjectEvent {
  readonly time: string;
  readonly detail: {
    readonly bucket: { readonly name: string };
    readonly object: { readonly key: string };
    readonly reason?: string;
  };
}

export interface Arrival {
  /** The period to run, at the deployment's grain. */
  readonly partition: Partition;
  /** The day folder that the file is in, if any. */
  readonly day: number | undefined;
  readonly time: number;
}

export type Decision =
  | { readonly action: 'run'; readonly run: PlannedRun }
  | { readonly action: 'wait'; readonly seconds: number }
  | { readonly action: 'skip'; readonly reason: string };

/** Undefined for an expiry, and for a key that is not data of the lake or cannot be run at the deployment's grain. */
export function arrivalOf({ lake, grain }: Settings, { time, detail }: ObjectEvent): Arrival | undefined {
  const { bucket, object, reason } = detail;
  if (reason === LIFECYCLE_EXPIRATION) return undefined;
  const addresses = [object.key, percentDecode(object.key), percentDecode(object.key.replaceAll('+', ' '))].map(
    (key) => `s3://${bucket.name}/${key}`,
  );
  const [folder] = TABLES.map((table) => `${lake[table]}/`).flatMap((root) =>
    addresses.flatMap((address) => (address.startsWith(root) && partitionOf(address.slice(root.length))) || []),
  );
  if (!folder || (grain === 'day' && folder.day === undefined)) return undefined;
  const partition = grain === 'day' ? folder : { site: folder.site, ...monthOf(folder) };
  return { partition, day: folder.day, time: Date.parse(time) || 0 };
}

export interface Conditions {
  readonly quietSeconds: number;
  /** A period that ended longer ago keeps its rules. */
  readonly lookBackDays: number;
  sources(): Promise<readonly SourceRow[]>;
  /** Whether one more run would stay under Athena's quota. */
  hasRoom(): Promise<boolean>;
}

const MIN_WAIT_SECONDS = 5;

/** Decides what to do about the arrivals in one period. */
export async function decide(
  context: Context,
  partition: Partition,
  arrivals: readonly Arrival[],
  conditions: Conditions,
): Promise<Decision> {
  const { settings } = context;
  const files = await listPeriod(await openLake(settings.lake), partition.site, partition);
  const latest = (times: number[]): number => times.reduce((a, b) => Math.max(a, b), 0);
  const lastWrite = latest([...files.events, ...files.visits].map(({ modifiedAt }) => modifiedAt));
  const quietIn =
    (latest([lastWrite, ...arrivals.map(({ time }) => time)]) - Date.now()) / 1000 + conditions.quietSeconds;
  if (quietIn > 0) return { action: 'wait', seconds: Math.ceil(quietIn) };

  // The missing table's files will send their own events. A folder that is gone from both tables is a normal change.
  const isHalfExported = ({ day }: Arrival): boolean =>
    TABLES.filter((table) => files[table].some(({ key }) => partitionOf(key)?.day === day)).length === 1;
  if (files.events.length === 0 || arrivals.every(isHalfExported)) {
    return { action: 'skip', reason: 'A table has not arrived' };
  }

  // A message can wait in the queue for free and with no time limit. An execution cannot.
  const wait = { action: 'wait', seconds: Math.max(MIN_WAIT_SECONDS, conditions.quietSeconds) } as const;
  // The lease is read before and after the ledger, to notice a run that starts or ends in between.
  if (await isLeased(context, partition)) return wait;
  const due = await stateIfDue(context, conditions, partition, files);
  if (!due) return { action: 'skip', reason: 'Nothing has changed' };
  if ((await isLeased(context, partition)) || !(await conditions.hasRoom())) return wait;

  // A name cannot be used again for 90 days, so it must differ when the lake returns to an earlier state.
  const occasion = digestOf([due.state, lastWrite], 16);
  const input = { ...partition, origin: { cause: 'arrival', keepRules: due.keepRules } } as const;
  return { action: 'run', run: { name: `${partition.site}-${periodLabel(partition)}-${occasion}`, input } };
}

/** Undefined if these files have had their run. */
async function stateIfDue(
  { settings }: Context,
  { sources, lookBackDays }: Conditions,
  partition: Partition,
  files: ByTable<StoredObject>,
): Promise<{ state: unknown; keepRules?: boolean | undefined } | undefined> {
  const rules = await readSiteRules(settings, await sources(), partition.site).catch(ignoring(ConfigError));
  // An unknown or badly configured site is still run once, so that its failure is recorded and raises the alarm.
  if (!rules) return { state: files };

  const view = await viewSite(settings, partition.site);
  const holder = view[view.mode];
  const seen = await seeMonth(holder, monthOf(partition));
  const choice = holder.index ? expectedChoice(holder, seen) : NO_CHOICE;
  const mayRestate = periodEnd(partition).getTime() > Date.now() - lookBackDays * DAY_MS;
  const candidate = { period: partition, files, choice, attempts: seen.record.attempts, mayRestate };
  const { status, keepRules } = judge(candidate, rules, { now: Date.now(), since: 0 });
  const state = [fingerprintsOf(rules, files, partition).fingerprint, choice.chosenAt];
  return status === 'due' ? { state, keepRules } : undefined;
}
