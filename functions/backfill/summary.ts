import { periodLabel } from '../config/period.ts';
import type { RunRecord } from '../run/record.ts';
import { sumOf } from '../support/lists.ts';
import type { Notice } from './notice.ts';
import type { SitePlan } from './site-plan.ts';

const SUMMARY_FORMAT = 1;

/** The result of a part of a backfill. */
export interface Outcome {
  readonly succeeded: number;
  readonly noDocuments: number;
  readonly documents: number;
  /** Stale documents, and those of days whose month was run. */
  readonly removed: number;
  /** Periods that were left as they are, because a run would lose usage. */
  readonly keptPeriods: readonly Notice[];
  readonly failures: readonly Notice[];
  readonly alerts: readonly Notice[];
  readonly cutOver: readonly number[];
}

export interface BackfillSummary extends Outcome {
  readonly formatVersion: number;
  readonly status: 'succeeded' | 'failed';
  readonly dryRun: boolean;
  readonly sites: number;
  /** Periods that were due. */
  readonly planned: number;
  readonly unchanged: number;
  /** The full lengths of the lists, which may be truncated. */
  readonly kept: number;
  readonly failed: number;
  readonly alerted: number;
  readonly plan: readonly { site: number; periods: number; first: string; last: string }[];
  /** Why each period was due. */
  readonly reasons: readonly Notice[];
  /** Where the whole summary is, if this one is truncated. */
  readonly location?: string;
}

export const EMPTY_OUTCOME: Outcome = {
  succeeded: 0,
  noDocuments: 0,
  documents: 0,
  removed: 0,
  keptPeriods: [],
  failures: [],
  alerts: [],
  cutOver: [],
};

export function outcomeOf(record: RunRecord): Outcome {
  const notice = ({ message }: { message: string }): Notice => ({
    site: record.site,
    period: periodLabel(record),
    message,
  });
  return {
    ...EMPTY_OUTCOME,
    succeeded: record.status === 'succeeded' ? 1 : 0,
    noDocuments: record.status === 'no-documents' ? 1 : 0,
    documents: record.status === 'succeeded' ? (record.counts?.documents ?? 0) : 0,
    removed: record.indexing?.removed ?? 0,
    keptPeriods: record.alerts.filter(({ check }) => check === 'kept').map(notice),
    failures: record.errors.map(notice),
    alerts: record.alerts.map(notice),
  };
}

export function addOutcomes(outcomes: readonly Outcome[]): Outcome {
  return {
    succeeded: sumOf(outcomes, ({ succeeded }) => succeeded),
    noDocuments: sumOf(outcomes, ({ noDocuments }) => noDocuments),
    documents: sumOf(outcomes, ({ documents }) => documents),
    removed: sumOf(outcomes, ({ removed }) => removed),
    keptPeriods: outcomes.flatMap(({ keptPeriods }) => keptPeriods),
    failures: outcomes.flatMap(({ failures }) => failures),
    alerts: outcomes.flatMap(({ alerts }) => alerts),
    cutOver: outcomes.flatMap(({ cutOver }) => cutOver),
  };
}

export function summarise(plans: readonly SitePlan[], outcomes: readonly Outcome[], dryRun: boolean): BackfillSummary {
  const total = addOutcomes([
    ...plans.map(({ failures, alerts, kept }) => ({ ...EMPTY_OUTCOME, failures, alerts, keptPeriods: kept })),
    ...outcomes,
  ]);
  const plan = plans.flatMap(({ site, due }) => {
    const labels = due.map(periodLabel);
    return labels[0] ? [{ site, periods: labels.length, first: labels[0], last: labels.at(-1) ?? labels[0] }] : [];
  });
  return {
    formatVersion: SUMMARY_FORMAT,
    status: total.failures.length > 0 ? 'failed' : 'succeeded',
    dryRun,
    sites: plans.length,
    planned: sumOf(plan, ({ periods }) => periods),
    unchanged: sumOf(plans, ({ unchanged }) => unchanged),
    kept: total.keptPeriods.length,
    failed: total.failures.length,
    alerted: total.alerts.length,
    ...total,
    plan,
    reasons: plans.flatMap(({ reasons }) => reasons),
  };
}
