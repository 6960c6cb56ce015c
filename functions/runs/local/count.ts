import { mkdirSync } from 'node:fs';
import type { CountRow, ItemRow } from '../../counting/count-rows.ts';
import { countWithDuckDb, fetchFiles, type LocalQuery } from '../../counting/duckdb-count.ts';
import { readJsonLines } from '../../lake/json-lines.ts';
import type { RunRequest } from '../request.ts';
import { endStep, type Prepared, type Run, resultFolder, startRun } from '../run.ts';
import { listResult } from '../steps/map-identifiers.ts';
import { type Inspected, prepare } from '../steps/prepare.ts';
import type { Machine } from './machine.ts';

/** The Count step, with DuckDB in Athena's place. */
export async function count(machine: Machine, run: Run & Prepared, inspected: Inspected): Promise<Run & Prepared> {
  if (run.input.files > 0) {
    const query = await localQuery(machine, run, inspected);
    await countWithDuckDb(machine.duckDb, query, machine.scratch.locate(resultFolder(run)));
  }
  return endStep(machine, run, 'Count');
}

export async function localQuery(machine: Machine, run: Prepared, { lake, files }: Inspected): Promise<LocalQuery> {
  const downloads = machine.scratch.locate(`${run.folder}lake`);
  mkdirSync(downloads, { recursive: true });
  return { rules: machine.settings.rules, source: run.source, files: await fetchFiles(lake, files, downloads) };
}

/** Prepares a period for a command that only looks at it. */
export async function prepareToLook(
  machine: Machine,
  request: RunRequest,
): Promise<Inspected & { run: Run & Prepared }> {
  return prepare(machine, startRun({ id: 'look', request, engine: 'duckdb', indexes: false }), await machine.sources());
}

/** The usage of each raw identifier of a prepared period, before any mapping. */
export async function* rawItems(
  machine: Machine,
  prepared: Inspected & { run: Run & Prepared },
): AsyncGenerator<ItemRow[]> {
  const run = await count(machine, prepared.run, prepared);
  const keys = (await listResult(machine, run)).map(({ key }) => key);
  for await (const rows of readJsonLines<CountRow>(machine.scratch, keys)) {
    yield rows.filter((row): row is ItemRow => !row.tally);
  }
}
