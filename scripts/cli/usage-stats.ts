#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { ExpectedError, messageOf } from '../../functions/support/errors.ts';
import { packagePath } from '../../functions/support/package-root.ts';
import { EXIT } from './terminal/exit-codes.ts';
import { openLog } from './terminal/log.ts';

/** A verb is loaded only when it is named, or to list it in the help. */
const VERBS: Readonly<Record<string, () => Promise<{ default: (command: Command) => void }>>> = {
  run: () => import('./verbs/run.ts'),
  backfill: () => import('./verbs/backfill.ts'),
  shadow: () => import('./verbs/shadow.ts'),
  compare: () => import('./verbs/compare.ts'),
  cutover: () => import('./verbs/cutover.ts'),
  rollback: () => import('./verbs/rollback.ts'),
  status: () => import('./verbs/status.ts'),
  import: () => import('./verbs/import.ts'),
  compact: () => import('./verbs/compact.ts'),
  advise: () => import('./verbs/advise.ts'),
  report: () => import('./verbs/report.ts'),
  counter: () => import('./verbs/counter.ts'),
  serve: () => import('./verbs/serve.ts'),
  explain: () => import('./verbs/explain.ts'),
  identifiers: () => import('./verbs/identifiers.ts'),
  crawlers: () => import('./verbs/crawlers.ts'),
  doctor: () => import('./verbs/doctor.ts'),
  init: () => import('./verbs/init.ts'),
  demo: () => import('./verbs/demo.ts'),
};

/** The pandas job's flags use underscores. `--config` is short for `--config_file_path`. */
const normaliseFlag = (flag: string): string =>
  flag === '--config' ? '--config-file-path' : flag.replaceAll('_', '-');
const args = process.argv.slice(2).map((arg) => arg.replace(/^--[a-z_-]+(?==|$)/, normaliseFlag));

async function main(): Promise<void> {
  const { version } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as { version: string };
  const program = new Command('usage-stats')
    .description('Turns Matomo visits and events in a Parquet lake into per-item usage statistics in OpenSearch.')
    .version(version)
    .option('--debug', 'show the stack of a failure')
    .showSuggestionAfterError()
    .exitOverride();
  const named = Object.entries(VERBS).filter(([name]) => name === args[0]);
  for (const [name, load] of named.length > 0 ? named : Object.entries(VERBS)) {
    (await load()).default(program.command(name));
  }
  await program.parseAsync(args, { from: 'user' });
}

// The AWS SDK's notice about Node 20 would break the JSON lines on standard error.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

// Calling `exit` removes the scratch folder. A reader such as `head` may close the pipe at any time.
process.once('SIGINT', () => process.exit(130)).once('SIGTERM', () => process.exit(143));
process.stdout.on('error', () => process.exit());

await main().catch(async (error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode;
    return;
  }
  const isDebug = args.includes('--debug');
  const hint = error instanceof ExpectedError || isDebug ? '' : ' (Add --debug to see where.)';
  (await openLog()).error(messageOf(error) + hint, isDebug && error instanceof Error ? { stack: error.stack } : {});
  process.exitCode = EXIT.failed;
});
