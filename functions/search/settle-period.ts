import { periodLabel } from '../config/period.ts';
import type { Metric } from '../config/rules.ts';
import { DocumentVersions, packVersions } from '../identifiers/documents/index.ts';
import type { Partition } from '../lake/partitions.ts';
import { SearchError } from '../support/errors.ts';
import type { BulkOptions } from './bulk.ts';
import { sendBulk } from './bulk.ts';
import type { Cluster } from './cluster.ts';
import type { Index } from './indices.ts';
import type { AreaStamp } from './ledger/holdings.ts';
import { readHoldings } from './ledger/holdings.ts';
import type { Area } from './ledger/month-entry.ts';
import { hasSameFigures, stampOfArea } from './ledger/stored-month.ts';
import type { Contents } from './scope.ts';
import { describeContents, scopeQuery } from './scope.ts';
import { scroll } from './scroll.ts';
import { checkSameIndex, writeAlias } from './write-alias.ts';
import { versionsOfHits } from './write-documents.ts';

export interface WrittenPeriod extends BulkOptions {
  readonly index: Index;
  readonly partition: Partition;
  readonly levels: Area['levels'];
  readonly metrics: readonly Metric[];
  readonly expected: Contents;
  readonly versions: DocumentVersions;
}

interface Settled {
  readonly removed: number;
  readonly stamp: AreaStamp;
  readonly versions: DocumentVersions;
}

/** Runs after the last write. Deletes the period's other documents, and verifies that the rest are exactly the run's. */
export async function settlePeriod(cluster: Cluster, period: WrittenPeriod): Promise<Settled> {
  const { index, partition, levels, metrics, expected } = period;
  const readStamp = async (): Promise<AreaStamp> => {
    const [holdings = []] = (await readHoldings(cluster, index.name, partition.site, metrics, partition)).values();
    await checkSameIndex(cluster, index);
    return stampOfArea({ holdings }, { levels, day: partition.day });
  };

  const before = await readStamp();
  const hasStale = before.documents > expected.documents;
  if (hasStale) await removeStale(cluster, period);
  const stamp = hasStale ? await readStamp() : before;
  if (!hasSameFigures(stamp, expected)) {
    throw mixedPeriod(
      period,
      `holds ${describeContents(stamp)} for ${periodLabel(partition)}, but this run made ${describeContents(expected)}`,
    );
  }
  // Another sum means that a document was written once more: by another writer, or by a repeated request of our own.
  const versions =
    period.versions.sequenceSum === stamp.sequenceSum ? period.versions : await verifyEach(cluster, period);
  return {
    removed: before.documents - stamp.documents,
    stamp: { ...stamp, sequenceSum: versions.sequenceSum },
    versions,
  };
}

const mixedPeriod = ({ index }: WrittenPeriod, fault: string): SearchError =>
  new SearchError(`${index.name} ${fault}. Check that nothing else is writing the period, then run again.`);

/**
 * Each deletion names the version that the snapshot saw, and `beforeRequest` checks the lease after that snapshot.
 * So a run that lost its lease either stops or conflicts: it cannot delete what a newer run wrote.
 */
async function removeStale(cluster: Cluster, period: WrittenPeriod): Promise<void> {
  const { index, partition, levels, versions } = period;
  const alias = writeAlias(cluster.settings, partition.site, index);
  const search = { query: scopeQuery(partition, levels), _source: false, seq_no_primary_term: true };
  for await (const hits of scroll(cluster, index.name, search)) {
    const deletions = hits
      .filter(({ _id }) => !versions.get(_id))
      .map(({ _id, _seq_no, _primary_term }) => ({
        delete: { _id, if_seq_no: _seq_no, if_primary_term: _primary_term },
      }))
      .map((action) => `${JSON.stringify(action)}\n`);
    await sendBulk(cluster, alias, deletions, { ...period, tolerate: [404, 409] });
  }
}

/** Reads every document back, and returns their current versions if all are the run's own. */
async function verifyEach(cluster: Cluster, period: WrittenPeriod): Promise<DocumentVersions> {
  const search = { query: scopeQuery(period.partition, period.levels), seq_no_primary_term: true };
  const packed: Buffer[] = [];
  for await (const hits of scroll(cluster, period.index.name, search)) {
    const found = await versionsOfHits(hits);
    const foreign = found.find(({ id, hash }) => hash !== period.versions.get(id)?.hash);
    if (foreign) throw mixedPeriod(period, `holds a document ${foreign.id} that differs from this run's`);
    packed.push(packVersions(found));
  }
  return new DocumentVersions(Buffer.concat(packed));
}
