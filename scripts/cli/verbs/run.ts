import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { periodLabel } from '../../../functions/config/period.ts';
import { loadSettings } from '../../../functions/config/settings.ts';
import { setRecordAside } from '../../../functions/run/local/output-folder.ts';
import { runLocally } from '../../../functions/run/local/run-locally.ts';
import { withLocalRuntime } from '../../../functions/run/local/runtime.ts';
import type { RunRecord } from '../../../functions/run/record.ts';
import { parseRunRequest, type RunRequest } from '../../../functions/run/request.ts';
import { InputError } from '../../../functions/support/errors.ts';
import { EXIT, exitCodeWithAlerts, printResult } from '../terminal/format.ts';
import { type Log, withLog, withoutAlerts } from '../terminal/log.ts';
import { type RunFlags, withConfig, withExamples, withRunFlags } from '../terminal/options.ts';
import { type PeriodFlags, withOneSiteAndPeriod } from '../terminal/selection.ts';
import { describeRun } from '../terminal/summaries.ts';

interface Flags extends RunFlags, PeriodFlags {
  readonly type?: string;
  readonly test?: 'identifiers';
  readonly printSql?: 'athena' | 'duckdb';
  readonly debug?: boolean;
}

export default function run(command: Command): void {
  command.hook('preAction', () => clearRecord(command.opts<Flags>()));
  withOneSiteAndPeriod(withConfig(command))
    .description('count one site and period, and write its documents')
    .option('-t, --type <level>', "the documents' level, R, N or L; by default the source's type")
    .option('--out <folder>', 'write documents.ndjson and run.json there, and contact no OpenSearch')
    .option('--dry-run', 'count and print the summary, but write nothing')
    .addOption(new Option('--test <what>', 'print each raw identifier and its replacement').choices(['identifiers']))
    .addOption(new Option('--print-sql <engine>', 'print the query, and run nothing').choices(['athena', 'duckdb']));
  withRunFlags(command).action(() => execute(command.optsWithGlobals<Flags>()));
  withExamples(
    command,
    'run -c config.ini -s 48 --period 2025-01',
    'run -c config.ini -s 48 --period 2025-01-15 --out results',
  );
}

async function execute(flags: Flags): Promise<void> {
  const { site, period, dryRun, target, allowShrink } = flags;
  const request = parseRunRequest({ site, ...period, level: flags.type?.toUpperCase(), dryRun, target, allowShrink });
  const record = await withLog((log) => (flags.aws ? runInCloud(request, flags, log) : runHere(request, flags, log)));
  if (record) report(record, flags);
}

async function clearRecord({ out: folder, dryRun, test, printSql }: Flags): Promise<void> {
  if (!folder || dryRun || test || printSql) return;
  if (statSync(folder, { throwIfNoEntry: false })?.isFile()) {
    throw new InputError(`${folder} is a file. Name a folder with --out.`);
  }
  await setRecordAside(folder);
}

function runHere(request: RunRequest, flags: Flags, log: Log): Promise<RunRecord | undefined> {
  const options = { log: withoutAlerts(log), memoryLimitBytes: flags.memoryLimit };
  return withLocalRuntime(loadSettings(flags.configFilePath), options, async (runtime) => {
    if (flags.test || flags.printSql) {
      const { printIdentifiers, printSql } = await import('../terminal/run-previews.ts');
      await (flags.printSql
        ? printSql(runtime, request, flags.printSql, log)
        : printIdentifiers(runtime, request, flags.json, log));
      return undefined;
    }
    log.progress('Reading the lake…');
    const { record, error } = await runLocally(runtime, request, flags.out && resolve(flags.out));
    if (flags.debug && error instanceof Error) log.error('Where it failed', { stack: error.stack });
    return record;
  });
}

async function runInCloud(request: RunRequest, { configFilePath }: Flags, log: Log): Promise<RunRecord> {
  const { followExecution } = await import('../terminal/follow-execution.ts');
  return followExecution(configFilePath, 'run', `${request.site}-${periodLabel(request)}`, request, log);
}

function report(record: RunRecord, flags: Flags): void {
  // The log already shows the cause of a failure.
  if (flags.json || record.status !== 'failed') printResult(record, flags.json, describeRun);
  const codes = { succeeded: EXIT.done, 'no-documents': EXIT.noDocuments, kept: EXIT.failed, failed: EXIT.failed };
  process.exitCode = exitCodeWithAlerts(codes[record.status], record.alerts.length, flags);
}
