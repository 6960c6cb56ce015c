import { resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { backfillLocally } from '../../../functions/backfill/backfill-locally.ts';
import { type BackfillInput, parseBackfillRequest } from '../../../functions/backfill/request.ts';
import type { BackfillSummary } from '../../../functions/backfill/summary.ts';
import { type Grain, grainOf, periodLabel, type Span } from '../../../functions/config/period.ts';
import { loadSettings } from '../../../functions/config/settings.ts';
import type { SiteList, Sites } from '../../../functions/config/sites.ts';
import { withLocalRuntime } from '../../../functions/run/local/runtime.ts';
import { EXIT, exitCodeWithAlerts, printResult } from '../terminal/format.ts';
import { type Log, logOfSteps, withLog, withoutAlerts } from '../terminal/log.ts';
import { olderOption, parseWhole, type RunFlags, withConfig, withExamples, withRunFlags } from '../terminal/options.ts';
import { type OlderDates, parseSiteList, parseSites, SITES_HELP, withPeriod } from '../terminal/selection.ts';
import { describeBackfill } from '../terminal/summaries.ts';

interface Flags extends RunFlags, OlderDates {
  readonly site?: Sites;
  readonly period?: Span;
  readonly excludeSites?: SiteList;
  readonly fromSite?: number;
  readonly toSite?: number;
  readonly countries?: string[];
  readonly lookBack?: number;
  readonly grain?: Grain;
  readonly force?: boolean;
  readonly cutover?: boolean;
  readonly acceptDifferences?: boolean;
}

/** Accepts commas or spaces between the values. */
const collect = (text: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...text.split(/[\s,]+/).filter(Boolean),
];

const addSites = (text: string, earlier?: Sites): Sites => (earlier === 'all' ? earlier : parseSites(text, earlier));

export default function backfill(command: Command): void {
  withConfig(command)
    .description('run every period that has data and has changed, for many sites')
    .option('-s, --site <ids...>', `${SITES_HELP}; by default all`, addSites)
    .option('--exclude-sites <ids...>', 'sites to leave out', parseSiteList)
    .addOption(olderOption('--from-site <id>', 'the lowest site, as in -s FROM-TO').argParser(parseWhole))
    .addOption(olderOption('--to-site <id>', 'the highest site').argParser(parseWhole))
    .option('--countries <codes...>', "only these countries' sites, such as AR,BR", collect);
  const older = ['from', 'to', 'date', 'fromMonth', 'toMonth', 'fromDay', 'toDay'] as const;
  withPeriod(command, { takes: 'any', byDefault: 'all', older })
    .option('--look-back <days>', 'the periods of this many recent days, like the daily sweep', parseWhole)
    .addOption(new Option('--grain <grain>', 'by default [RUNS] GRAIN').choices(['month', 'day']))
    .option('--force', 'run unchanged periods too')
    .option('--dry-run', 'show the plan, and run nothing')
    .option('--out <folder>', "write each period's files under it, and contact no OpenSearch")
    .addOption(new Option('--cutover', 'with --shadow: cut over each site whose periods all succeed').conflicts('out'))
    .option('--accept-differences', 'cut over even where the comparison fails');
  withRunFlags(command).action(execute);
  withExamples(
    command,
    'backfill -c config.ini -s all --period 2019..2025',
    'backfill -c config.ini -s 48,59 --period 2025-03..2025-06 --dry-run',
    'backfill -c config.ini --look-back 10 --fail-on-alert',
  );
}

export function backfillInput(flags: Flags): BackfillInput {
  const { site = 'all', excludeSites, fromSite, toSite, countries, period: { from, to } = {} } = flags;
  const { force, dryRun, target, cutover, acceptDifferences, allowShrink } = flags;
  // The older spellings of a day also set the grain.
  const setsGrain = (flags.date ?? flags.day ?? flags.fromDay ?? flags.toDay) !== undefined;
  return {
    sites: site === 'all' ? site : [...site],
    excludeSites: excludeSites && [...excludeSites],
    ...{ fromSite, toSite, countries, force, dryRun, target, cutover, acceptDifferences, allowShrink },
    ...{ from: from && periodLabel(from), to: to && periodLabel(to), lookBackDays: flags.lookBack },
    grain: flags.grain ?? (setsGrain && from ? grainOf(from) : undefined),
  };
}

async function execute(flags: Flags): Promise<void> {
  const summary = await withLog((log) => start(backfillInput(flags), flags, log));
  printResult(summary, flags.json, describeBackfill);
  process.exitCode = exitCodeWithAlerts(summary.status === 'failed' ? EXIT.failed : EXIT.done, summary.alerted, flags);
}

async function start(input: BackfillInput, flags: Flags, log: Log): Promise<BackfillSummary> {
  const settings = loadSettings(flags.configFilePath);
  const request = parseBackfillRequest(input, settings.grain, Date.now());
  if (flags.aws) {
    const { followExecution } = await import('../terminal/follow-execution.ts');
    return followExecution(flags.configFilePath, 'backfill', 'backfill', input, log);
  }

  const workPath = flags.out && resolve(flags.out);
  log.progress('Planning…');
  return withLocalRuntime(
    settings,
    { log: withoutAlerts(logOfSteps(log)), memoryLimitBytes: flags.memoryLimit, workPath },
    (runtime) => backfillLocally(runtime, request, { toFiles: flags.out !== undefined, progress: log.progress }),
  );
}
