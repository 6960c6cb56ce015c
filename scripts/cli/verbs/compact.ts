import type { Command } from 'commander';
import { compactLake, type MonthResult, type Size } from '../../../functions/compact/compact-lake.ts';
import type { Span } from '../../../functions/config/period.ts';
import { loadSettings } from '../../../functions/config/settings.ts';
import type { Sites } from '../../../functions/config/sites.ts';
import { fileLocation } from '../../../functions/storage/location.ts';
import { sumOf } from '../../../functions/support/lists.ts';
import { formatBytes, formatCount } from '../../../functions/support/wording.ts';
import { EXIT, formatTable, printResult } from '../terminal/format.ts';
import { logOfSteps, withLog } from '../terminal/log.ts';
import {
  type ConfigFlags,
  memoryLimitOption,
  parseBytes,
  withConfig,
  withExamples,
  withOlderTo,
} from '../terminal/options.ts';
import { sitesOption, withPeriod } from '../terminal/selection.ts';

interface Flags extends ConfigFlags {
  readonly site: Sites;
  readonly period?: Span;
  readonly out: string;
  readonly narrow?: boolean;
  readonly fileSize?: number;
  readonly dryRun?: boolean;
  readonly memoryLimit?: number;
}

export default function compact(command: Command): void {
  withConfig(command)
    .description("rewrite each month's small files as a few large ones, in another lake")
    .addOption(sitesOption().makeOptionMandatory());
  withOlderTo(withPeriod(command, { takes: 'months', byDefault: 'all' }), 'out')
    .requiredOption('--out <lake>', 'a folder or s3://bucket/prefix, which gets events/ and visits/')
    .option('--narrow', 'keep only the columns that the job reads, which removes the personal data')
    .option('--file-size <size>', 'the size at which a new file starts; by default 256MB', parseBytes)
    .option('--dry-run', 'show files and bytes before and after, and publish nothing')
    .addOption(memoryLimitOption())
    .action(execute);
  withExamples(
    command,
    'compact -c config.ini -s all --out s3://my-bucket/compact',
    'compact -c config.ini -s 48 --period 2025 --out ./small --narrow --dry-run',
  );
}

async function execute({ period, narrow, dryRun, ...flags }: Flags): Promise<void> {
  const settings = loadSettings(flags.configFilePath);
  const months = await withLog((log) =>
    compactLake(settings, {
      ...{ sites: flags.site, period, narrow, dryRun },
      ...{ to: fileLocation(flags.out, '.'), fileBytes: flags.fileSize, memoryLimitBytes: flags.memoryLimit },
      log: logOfSteps(log),
    }),
  );
  printResult({ months }, flags.json, () => describe(months));
  if (months.some(({ status }) => status === 'failed')) process.exitCode = EXIT.failed;
  else if (months.length === 0) process.exitCode = EXIT.noDocuments;
}

function describe(months: readonly MonthResult[]): string {
  if (months.length === 0) return 'The lake has no events for those sites and dates.';
  const show = ({ files, bytes }: Size): string => `${formatCount(files)} files, ${formatBytes(bytes)}`;
  const rows = months.map((month) =>
    month.status === 'failed'
      ? [String(month.site), month.period, '', '', `failed: ${month.message}`]
      : [String(month.site), month.period, show(month.before), show(month.after), month.status],
  );
  const total = (when: 'before' | 'after'): string => {
    const sizes = months.flatMap((month) => (month.status === 'failed' ? [] : [month[when]]));
    return show({ files: sumOf(sizes, ({ files }) => files), bytes: sumOf(sizes, ({ bytes }) => bytes) });
  };
  return formatTable([['Site', 'Month', 'Before', 'After', ''], ...rows, ['All', '', total('before'), total('after')]]);
}
