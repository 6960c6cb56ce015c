import type { Command } from 'commander';
import { readMatomoSettings } from '../../../functions/config/matomo.ts';
import type { Span } from '../../../functions/config/period.ts';
import { loadSettings, readIni } from '../../../functions/config/settings.ts';
import type { Sites } from '../../../functions/config/sites.ts';
import { describeDayRanges } from '../../../functions/export/days.ts';
import type { ExportReport, SiteOutcome } from '../../../functions/export/export-lake.ts';
import type { DayResult } from '../../../functions/export/export-site.ts';
import { sumOf } from '../../../functions/support/lists.ts';
import { countOf } from '../../../functions/support/wording.ts';
import { EXIT, exitCodeWithAlerts, formatTable, paragraphs, printResult, withCheck } from '../terminal/format.ts';
import { withLog, withoutAlerts } from '../terminal/log.ts';
import { type ConfigFlags, failOnAlertOption, parseWhole, withConfig, withExamples } from '../terminal/options.ts';
import { sitesOption, withPeriod } from '../terminal/selection.ts';

interface Flags extends ConfigFlags {
  readonly site: Sites;
  readonly period?: Span;
  readonly lookBack?: number;
  readonly force?: boolean;
  readonly allowShrink?: boolean;
  readonly dryRun?: boolean;
  readonly concurrency?: number;
  readonly failOnAlert?: boolean;
}

export default function exportMatomo(command: Command): void {
  withConfig(command).description("make the lake agree with Matomo's database").addOption(sitesOption().default('all'));
  withPeriod(command, { takes: 'any', byDefault: 'every day' })
    .option('--look-back <days>', 'check only today and this many days before it', parseWhole)
    .option('--force', 'write the days again even if they look the same, or were removed from the lake')
    .option('--allow-shrink', "with --period: also remove the visits that look deleted as Matomo's old logs")
    .option('--concurrency <sites>', 'how many sites are read at once; by default 1', parseWhole)
    .option('--dry-run', 'show the days that differ, and write nothing')
    .addOption(failOnAlertOption())
    .action(execute);
  withExamples(
    command,
    'export -s all',
    'export -s all --look-back 7 --dry-run',
    'export -s 48 --period 2025-01 --force',
  );
}

async function execute(flags: Flags): Promise<void> {
  const { configFilePath: file, site: sites, lookBack: lookBackDays } = flags;
  const ini = readIni(file);
  const [settings, server] = [loadSettings(file, ini), readMatomoSettings(ini, file)];
  // Loaded here, so that --help does not wait for DuckDB.
  const { exportLake } = await import('../../../functions/export/export-lake.ts');
  const report = await withLog((log) =>
    exportLake(settings, server, { ...flags, sites, lookBackDays, log: withoutAlerts(log) }),
  );
  printResult(report, flags.json, describe);
  const code = report.sites.some((site) => 'error' in site) ? EXIT.failed : EXIT.done;
  process.exitCode = exitCodeWithAlerts(code, report.alerts.length, flags);
}

function describe({ dryRun, sites, alerts }: ExportReport): string {
  const rows = sites.map((outcome) => {
    if ('error' in outcome) return [String(outcome.site), 'failed'];
    const written = outcome.days.filter(({ status }) => status !== 'unchanged');
    const count = (status: DayResult['status']): number => written.filter((day) => day.status === status).length;
    const totals = [sumOf(written, ({ events }) => events), sumOf(written, ({ erasedVisits }) => erasedVisits)];
    return [
      String(outcome.site),
      outcome.daysChecked,
      count('new'),
      count('rewritten'),
      ...totals.slice(0, dryRun ? 1 : 2),
    ];
  });
  const header = dryRun ? ['To write', 'To compare', 'Events'] : ['New', 'Rewritten', 'Events', 'Erased visits'];
  return paragraphs(
    formatTable([['Site', 'Days checked', ...header], ...rows]),
    sites.flatMap((site) => notesOn(site, dryRun).map((note) => `Site ${site.site}: ${note}`)).join('\n'),
    alerts.map((alert) => `Alert${alert.site ? `, site ${alert.site}` : ''}: ${withCheck(alert)}`).join('\n'),
    dryRun && 'This was a dry run: nothing was written.',
  );
}

function notesOn(outcome: SiteOutcome, dryRun: boolean): string[] {
  if ('error' in outcome) return [];
  const { days, expired, foreign } = outcome;
  const about = (some: readonly string[], note: (days: string) => string): string[] =>
    some.length > 0 ? [note(describeDayRanges(some))] : [];
  const where = (test: (day: DayResult) => boolean): string[] => days.filter(test).map(({ day }) => day);
  const kept = countOf(
    sumOf(days, ({ keptVisits }) => keptVisits),
    'visit',
  );
  return [
    ...about(
      where(({ status }) => status === 'new'),
      (days) => `${dryRun ? 'would write' : 'wrote'} ${days}.`,
    ),
    ...about(
      where(({ status }) => status === 'rewritten'),
      (days) => `${dryRun ? 'would compare' : 'rewrote'} ${days}.`,
    ),
    ...about(
      where(({ keptVisits }) => keptVisits > 0),
      (days) =>
        `the lake keeps ${kept} of ${days} that Matomo seems to have deleted as old logs. If that was an erasure, add --allow-shrink and --period.`,
    ),
    ...about(expired, (days) => `did not bring back ${days}, which left the lake. To do so, add --force and --period.`),
    ...about(foreign, (days) => `left ${days} to the files that another exporter or an import wrote.`),
  ];
}
