import { monthOf, periodLabel } from '../../config/period.ts';
import { type DocumentVersions, documentsIn } from '../../identifiers/documents/index.ts';
import type { BulkOptions } from '../../search/bulk.ts';
import { clusterFor } from '../../search/cluster.ts';
import type { MonthEntry } from '../../search/ledger/month-entry.ts';
import { monthEntryId } from '../../search/ledger/month-entry.ts';
import { ledgerName } from '../../search/ledger/store.ts';
import { fromPrimaries } from '../../search/reads.ts';
import { writeAlias } from '../../search/write-alias.ts';
import type { WriteStats } from '../../search/write-documents.ts';
import { readVersions, writeDocuments } from '../../search/write-documents.ts';
import { LeaseLostError } from '../../support/errors.ts';
import type { Context } from '../context.ts';
import { renewLease } from '../lease.ts';
import type { Opened, Run } from '../run.ts';
import { runFields } from '../run.ts';

/** A quick retry does not ask the ledger again, so that it adds no load to an overloaded cluster. */
const LEDGER_CHECK_MS = 1000;

/** No request changes the index unless the run still holds its lease, and no other computer has claimed the month. */
export function guardedBy(context: Context, run: Run & Opened): BulkOptions {
  const entry = { index: ledgerName(context.settings.search), id: monthEntryId(run.index.name, run.request) };
  let checkedAt = 0;
  return {
    beforeRequest: async (client) => {
      if (Date.now() - checkedAt > LEDGER_CHECK_MS) {
        const { body } = await fromPrimaries(clusterFor(context.settings.search), (options) =>
          client.get({ ...entry, ...options, _source_includes: 'writer' }, { ignore: [404] }),
        );
        checkWriter(run, body._source as Pick<MonthEntry, 'writer'> | undefined);
        checkedAt = Date.now();
      }
      await renewLease(context, run);
    },
    onRetry: (cause) => context.log.warn('Retrying a bulk request', { ...runFields(run), cause }),
  };
}

export function checkWriter({ id, request }: Run, entry: Pick<MonthEntry, 'writer'> | undefined): void {
  if (entry?.writer === id) return;
  throw new LeaseLostError(
    `Run ${id} no longer holds ${periodLabel(monthOf(request))} of site ${request.site}, so it stopped. ` +
      (entry?.writer ? `Run ${entry.writer} writes it now.` : 'Its entry in the ledger is gone. Run again.'),
  );
}

/** `saved` is the result of `loadVersions`. Returns the packed versions of the chunk's documents. */
export async function writeChunk(
  context: Context,
  run: Run & Opened,
  chunk: Buffer,
  saved: DocumentVersions | undefined,
): Promise<{ stats: WriteStats; versions: Buffer }> {
  const { search } = context.settings;
  const cluster = clusterFor(search);
  const lines = documentsIn(chunk);
  const readsBack = !saved && run.compareWith !== 'nothing';
  const known = readsBack ? await readVersions(cluster, run.index.name, lines) : lines.map(({ id }) => saved?.get(id));
  return writeDocuments(
    cluster,
    writeAlias(search, run.request.site, run.index),
    lines,
    known,
    guardedBy(context, run),
  );
}
