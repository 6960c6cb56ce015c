import type { DocumentLine } from '../../identifiers/documents/index.ts';
import type { BulkOptions } from '../../search/bulk.ts';
import { clusterFor } from '../../search/cluster.ts';
import { type WriteStats, writeDocuments } from '../../search/write-documents.ts';
import type { Context } from '../context.ts';
import { renewLease } from '../lease.ts';
import type { Opened, Run } from '../run.ts';
import { runFields } from '../run.ts';

/** No request changes the index unless the run still holds its lease. */
export const guardedBy = (context: Context, run: Run): BulkOptions => ({
  beforeRequest: () => renewLease(context, run),
  onRetry: (cause) => context.log.warn('Retrying a bulk request', { ...runFields(run), cause }),
});

export function writeChunk(context: Context, run: Run & Opened, lines: readonly DocumentLine[]): Promise<WriteStats> {
  const options = { ...guardedBy(context, run), onlyChanged: run.onlyChanged };
  return writeDocuments(clusterFor(context.settings.search), run.index.name, lines, options);
}
