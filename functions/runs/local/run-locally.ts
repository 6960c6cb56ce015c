import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { LeaseBusyError, messageOf } from '../../errors.ts';
import { IdSet } from '../../identifiers/id-set.ts';
import type { Merger } from '../../identifiers/merge.ts';
import { FolderStore } from '../../lake/folder-store.ts';
import { writeJson } from '../../lake/store.ts';
import { renewLease } from '../lease.ts';
import { runFields } from '../log.ts';
import { RECORD_FILE, type RunRecord, toRecord } from '../record.ts';
import type { RunRequest } from '../request.ts';
import { type Counted, endStep, type Merged, type Prepared, type Run, startRun } from '../run.ts';
import { finish } from '../steps/finish.ts';
import { mapIdentifiers } from '../steps/map-identifiers.ts';
import { type ChunkSink, cutChunks, mergePartition, newMerger, sumMerged } from '../steps/merge.ts';
import { openIndex } from '../steps/open-index.ts';
import { type Inspected, prepare } from '../steps/prepare.ts';
import { recordFailure } from '../steps/record-failure.ts';
import { PartitionWriter } from '../steps/shuffle.ts';
import { count, type Result } from './count.ts';
import type { Machine } from './machine.ts';
import { fileOutput, indexOutput, noOutput, type Output } from './outputs.ts';

export interface LocalOutcome {
  readonly record: RunRecord;
  /** What was thrown, if the run failed. */
  readonly error?: unknown;
}

/** Longer than the cloud's lease, so that even a dead holder is outwaited. */
const LEASE_PATIENCE_MS = 75 * 60_000;
const LEASE_POLL_MS = 500;
/** The merge takes about as many bytes as the result that it holds. */
const MERGE_BYTES_WITHOUT_LIMIT = 512 * 2 ** 20;

/** Runs one period on this machine, into the folder `out` or else into OpenSearch. A failure is in the record. */
export async function runLocally(machine: Machine, request: RunRequest, out?: string): Promise<LocalOutcome> {
  const id = `${new Date().toISOString().replace(/[-:]|\..*/g, '')}-${randomBytes(4).toString('hex')}`;
  const run = new LocalRun(machine, startRun({ id, request, engine: 'duckdb', indexes: !request.dryRun && !out }));
  const folder = request.dryRun ? undefined : out;
  const outcome = await run.execute(folder).then(
    (record): LocalOutcome => ({ record }),
    async (error: unknown): Promise<LocalOutcome> => ({ record: await run.fail(error), error }),
  );
  if (folder) await writeJson(new FolderStore(folder), RECORD_FILE, outcome.record);
  return outcome;
}

class LocalRun {
  readonly #machine: Machine;
  /** The state after the last step that ended, for the record of a failure. */
  #latest: Run;
  #output: Output = noOutput;

  constructor(machine: Machine, run: Run) {
    this.#machine = machine;
    this.#latest = run;
  }

  /** The whole pipeline. `infra/run-machine.ts` has the same steps as a state machine. */
  async execute(out: string | undefined): Promise<RunRecord> {
    const { run: prepared, ...inspected } = await this.#prepare();
    const heartbeat = this.#keepLease(prepared);
    try {
      const { run: queried, ...result } = await count(this.#machine, this.#reached(prepared), inspected);
      const { run: counted, mergers } = await this.#mapIdentifiers(this.#reached(queried), result).finally(() =>
        Promise.allSettled(result.keys),
      );
      const opened = await this.#openOutput(this.#reached(counted), out);
      const written = await this.#mergeAndWrite(this.#reached(opened), mergers);
      return await finish(this.#machine, this.#reached(written), async () => new IdSet(this.#output.ids ?? []));
    } finally {
      clearInterval(heartbeat);
      rmSync(this.#machine.scratch.locate(prepared.folder), { recursive: true, force: true });
    }
  }

  async fail(error: unknown): Promise<RunRecord> {
    await this.#output.abandon();
    const run = { ...this.#latest, writes: this.#output.writes };
    const failure = { name: error instanceof Error ? error.name : 'Error', message: messageOf(error) };
    // If the work store is what failed, the first cause is still the one to tell.
    return recordFailure(this.#machine, run, failure).catch(() => toRecord(run, { failure }));
  }

  #reached<State extends Run>(run: State): State {
    this.#latest = run;
    return run;
  }

  async #prepare(): Promise<Inspected & { run: Run & Prepared }> {
    const run = this.#latest;
    for (let waited = 0; ; waited += LEASE_POLL_MS) {
      try {
        return await prepare(this.#machine, run, await this.#machine.sources());
      } catch (error) {
        if (!(error instanceof LeaseBusyError) || waited > LEASE_PATIENCE_MS) throw error;
        if (waited === 0)
          this.#machine.log.warn('Waiting for another run of this site and month to end', runFields(run));
        await sleep(LEASE_POLL_MS);
      }
    }
  }

  #keepLease(run: Run): NodeJS.Timeout | undefined {
    // A lost lease is reported by the next write, which checks it too.
    const renew = (): void => void renewLease(this.#machine, run).catch(() => {});
    return run.indexes ? setInterval(renew, this.#machine.leaseMs / 5) : undefined;
  }

  async #mapIdentifiers(
    run: Run & Prepared,
    { keys, expectedBytes }: Result,
  ): Promise<{ run: Run & Prepared & Counted; mergers: (() => Promise<Merger>)[] }> {
    const { scratch, duckDb } = this.#machine;
    const partitions = Math.ceil(
      expectedBytes / (duckDb.memoryLimitBytes ? duckDb.memoryLimitBytes / 8 : MERGE_BYTES_WITHOUT_LIMIT),
    );
    if (partitions <= 1) {
      const merger = await newMerger(run);
      const counted = await mapIdentifiers(this.#machine, run, keys, (items) => merger.add(items));
      return { run: counted, mergers: [async () => merger] };
    }
    const writer = new PartitionWriter(scratch, run, partitions);
    const counted = await mapIdentifiers(this.#machine, run, keys, (items) => writer.add(items));
    await writer.flush();
    return {
      run: counted,
      mergers: Array.from({ length: partitions }, (_, at) => () => mergePartition(scratch, run, at)),
    };
  }

  async #openOutput(run: Run & Prepared & Counted, out: string | undefined): Promise<Run & Prepared> {
    if (out) this.#output = await fileOutput(out);
    if (!run.indexes || run.counts.identifiers === 0) return run;
    const opened = await openIndex(this.#machine, run);
    this.#output = indexOutput(this.#machine, opened);
    return opened;
  }

  /** The two overlap, so Write is booked only the time that the merge spent waiting for it. */
  async #mergeAndWrite(run: Run & Prepared, mergers: (() => Promise<Merger>)[]): Promise<Run & Prepared & Merged> {
    const { rules } = this.#machine.settings;
    const output = this.#output;
    let waitedMs = 0;
    const sink: ChunkSink = {
      chunkBytes: output.chunkBytes,
      accept: async (chunk) => {
        const since = performance.now();
        await output.accept(chunk);
        waitedMs += performance.now() - since;
      },
    };
    const parts: Merged[] = [];
    for (const merger of mergers) parts.push(await cutChunks(rules, run, await merger(), sink));
    const merged = endStep(this.#machine, { ...run, ...sumMerged(rules, parts) }, 'Merge', Date.now() - waitedMs);
    await output.end();
    return endStep(this.#machine, { ...merged, writes: output.writes }, 'Write');
  }
}
