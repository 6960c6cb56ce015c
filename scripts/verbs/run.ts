import { resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { TARGETS, type Target } from '../../functions/config/search-settings.ts';
import { loadSettings } from '../../functions/config/settings.ts';
import { findMapper } from '../../functions/identifiers/mapper.ts';
import { prepareToLook, rawItems } from '../../functions/runs/local/count.ts';
import { type Machine, withMachine } from '../../functions/runs/local/machine.ts';
import { runLocally } from '../../functions/runs/local/run-locally.ts';
import type { RunRecord } from '../../functions/runs/record.ts';
import { parseRunRequest, type RunRequest } from '../../functions/runs/request.ts';
import { EXIT } from '../terminal/exit-codes.ts';
import { printable, printResult } from '../terminal/format.ts';
import { withLog } from '../terminal/log.ts';
import {
  type ConfigFlags,
  memoryLimitOption,
  type PeriodFlags,
  withConfig,
  withExamples,
  withPeriod,
} from '../terminal/options.ts';
import { describeRun } from '../terminal/run-summary.ts';

interface Flags extends ConfigFlags, PeriodFlags {
  readonly type?: string;
  readonly dryRun?: boolean;
  readonly test?: 'identifiers';
  readonly out?: string;
  readonly target?: Target;
  readonly memoryLimit?: number;
  readonly debug?: boolean;
}

export default function run(command: Command): void {
  withPeriod(withConfig(command))
    .description('count one site and period, and write its documents')
    .option('-t, --type <level>', "the documents' level, R, N or L; by default the source's type")
    .option('--out <folder>', 'write documents.ndjson and run.json there, and contact no OpenSearch')
    .option('--dry-run', 'count and print the summary, but write nothing')
    .addOption(
      new Option('--shadow', "write to the site's shadow index").implies({ target: 'shadow' }).conflicts('out'),
    )
    .addOption(
      new Option('--target <index>', "by default, what the site's rollout mode says").choices(TARGETS).conflicts('out'),
    )
    .addOption(new Option('--test <what>', 'print each raw identifier and its replacement').choices(['identifiers']))
    .addOption(memoryLimitOption())
    .action(() => execute(command.optsWithGlobals<Flags>()));
  withExamples(
    command,
    'run -c config.ini -s 48 -y 2025 -m 1',
    'run -c config.ini -s 48 -y 2025 -m 1 -d 15 --out results',
  );
}

async function execute(flags: Flags): Promise<void> {
  const { site, year, month, day, dryRun, target } = flags;
  const request = parseRunRequest({ site, year, month, day, level: flags.type?.toUpperCase(), dryRun, target });
  const settings = loadSettings(flags.configFilePath);
  const record = await withLog((log) =>
    withMachine(settings, { log, memoryLimitBytes: flags.memoryLimit }, async (machine) => {
      if (flags.test) return printIdentifiers(machine, request, flags.json, () => log.progress(''));
      log.progress('Reading the lake…');
      const outcome = await runLocally(machine, request, flags.out && resolve(flags.out));
      if (flags.debug && outcome.error instanceof Error) log.error('Where it failed', { stack: outcome.error.stack });
      return outcome.record;
    }),
  );
  if (record) report(record, flags);
}

function report(record: RunRecord, { json }: Flags): void {
  // The log has already told the cause of a failure.
  if (json || record.status !== 'failed') printResult(record, json, describeRun);
  process.exitCode = { succeeded: EXIT.done, 'no-documents': EXIT.noDocuments, failed: EXIT.failed }[record.status];
}

async function printIdentifiers(
  machine: Machine,
  request: RunRequest,
  json: boolean | undefined,
  clear: () => void,
): Promise<undefined> {
  const prepared = await prepareToLook(machine, request);
  const map = await (await findMapper(prepared.run.source, machine.settings.mapFilesPath)).load();
  const line = (original: string, replacement: string): string =>
    json
      ? JSON.stringify({ original, replacement, changed: original !== replacement })
      : [printable(original), printable(replacement), original === replacement ? 'unchanged' : 'changed'].join('\t');
  let printed = 0;
  for await (const rows of rawItems(machine, prepared)) {
    clear();
    const text = rows.map(({ identifier }) => `${line(identifier, map(identifier))}\n`).join('');
    await new Promise((written) => process.stdout.write(text, written));
    printed += rows.length;
  }
  process.exitCode = printed > 0 ? EXIT.done : EXIT.noDocuments;
}
