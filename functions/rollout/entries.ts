// What the ledger records of comparisons and cutovers.

import type { Cluster } from '../search/cluster.ts';
import type { Index } from '../search/indices.ts';
import { readEntry, updateEntry } from '../search/ledger.ts';
import type { DocumentCounts } from './comparison/report.ts';
/** The site's last comparison of its shadow with its live index. */
export interface ComparisonEntry {
  readonly comparedAt: string;
  /** Null for the whole history. */
  readonly period: string | null;
  readonly shadow: string;
  readonly passed: boolean;
  readonly differingShare: number;
  readonly documents: DocumentCounts;
}

/** Stored under the uuid of the new live index, so a failed cutover does not replace the record of the last one. */
export interface CutoverEntry {
  readonly at: string;
  /** The objections that were overridden. */
  readonly accepted: readonly string[];
  readonly documents: DocumentCounts;
}

export const readCutover = (cluster: Cluster, { uuid }: Index): Promise<CutoverEntry | undefined> =>
  readEntry(cluster, `cutover-${uuid}`);

export const recordCutover = (cluster: Cluster, { uuid }: Index, entry: CutoverEntry): Promise<void> =>
  updateEntry(cluster, `cutover-${uuid}`, entry);
