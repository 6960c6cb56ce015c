import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { messageOf } from '../../support/errors.ts';
import { IdSet } from '../../identifiers/documents/id-set.ts';
import { FolderStore } from '../../storage/folder-store.ts';
import { writeJson } from '../../storage/store.ts';
import { RECORD_FILE, type RunRecord, toRecord } from '../record.ts';
import type { RunRequest } from '../request.ts';
import { type Counted, type Prepared, type Run, startRun } from '../run.ts';
import { finish } from '../steps/finish.ts';
import { openIndex } from '../steps/open-index.ts';
import { recordFailure } from '../steps/record-failure.ts';
import { count } from './count.ts';
import { prepareInTurn, startHeartbeat } from './lease-keeping.ts';
import type { Machine } from './runtime.ts';
import { mapIntoMergers, mergeAndWrite } from './map-and-merge.ts';
import { fileOutput, indexOutput, noOutput, type Output } from './outputs.ts';

export interface LocalOutcome {
  readonly record: RunRecord;
  /** What was thrown, if the run failed. */
  readonly error?: unknown;
}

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
    const machine = this.#machine;
    const { run: prepared, ...inspected } = await prepareInTurn(machine, this.#latest);
    const heartbeat = startHeartbeat(machine, prepared);
    try {
      const { run: queried, ...result } = await count(machine, this.#reached(prepared), inspected);
      const { run: counted, mergers } = await mapIntoMergers(machine, this.#reached(queried), result);
      const opened = await this.#openOutput(this.#reached(counted), out);
      const written = await mergeAndWrite(machine, this.#reached(opened), mergers, this.#output);
      return await finish(machine, this.#reached(written), async () => new IdSet(this.#output.ids ?? []));
    } finally {
      clearInterval(heartbeat);
      rmSync(machine.scratch.locate(prepared.folder), { recursive: true, force: true });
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

  async #openOutput(run: Run & Prepared & Counted, out: string | undefined): Promise<Run & Prepared> {
    if (out) this.#output = await fileOutput(out);
    if (!run.indexes || run.counts.identifiers === 0) return run;
    const opened = await openIndex(this.#machine, run);
    this.#output = indexOutput(this.#machine, opened);
    return opened;
  }
}
