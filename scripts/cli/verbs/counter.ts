import { pipeline } from 'node:stream/promises';
import { type Command, Option } from 'commander';
import { logAlerts } from '../../../functions/alerts/catalogue.ts';
import { type Period, periodLabel } from '../../../functions/config/period.ts';
import { readReportSettings } from '../../../functions/config/report-settings.ts';
import { loadSettings, readIni } from '../../../functions/config/settings.ts';
import type { Known } from '../../../functions/items/known-share.ts';
import { describeException } from '../../../functions/reports/counter/exceptions.ts';
import { jsonText } from '../../../functions/reports/counter/json.ts';
import { platformName, withReport } from '../../../functions/reports/counter/report.ts';
import { type Parameters, parseRequest } from '../../../functions/reports/counter/request.ts';
import { REPORTS, type ReportDefinition } from '../../../functions/reports/counter/standard.ts';
import { tsvText } from '../../../functions/reports/counter/tsv.ts';
import { readSourceTable } from '../../../functions/sources/read-table.ts';
import { pickSource } from '../../../functions/sources/source.ts';
import { InputError } from '../../../functions/support/errors.ts';
import { writeWhole } from '../../../functions/support/write-whole.ts';
import { EXIT, printable } from '../terminal/format.ts';
import { openLog, withLog } from '../terminal/log.ts';
import { type ConfigFlags, withConfig, withExamples } from '../terminal/options.ts';
import { oneSiteOption, withPeriod } from '../terminal/selection.ts';
import { counterReader, withResults } from '../terminal/usage-source.ts';

interface Flags extends ConfigFlags {
  readonly site: number;
  readonly period: { from: Period; to: Period };
  readonly format?: 'json' | 'tsv';
  readonly out?: string;
  readonly results?: string;
  readonly excludeMonthlyDetails?: boolean;
}

/** The standard's filters and attributes. Each flag has the name of the API's parameter. */
const parameterOptions = (): Option[] => [
  new Option('--metric-type <list>', 'only these metrics, such as Total_Item_Requests,Unique_Item_Requests'),
  new Option('--data-type <list>', 'only these types of item, such as Article,Thesis_or_Dissertation'),
  new Option('--country-code <list>', 'only the usage from these countries, such as AR,BR'),
  new Option('--yop <list>', 'IR: only these years of publication, such as 2019,2021-2024'),
  new Option('--item-id <id>', 'IR: only the item with this identifier or DOI'),
  new Option('--author <name>', 'IR: only the items of this author, written as in the metadata'),
  new Option('--access-type <list>', 'IR: Open, Free_To_Read or Controlled; all usage is Open'),
  new Option('--access-method <list>', 'Regular or TDM; all usage is Regular'),
  new Option('--attributes-to-show <list>', 'more columns, such as Authors,Publication_Date,YOP,Country_Code'),
  new Option('--include-parent-details', "IR: add the parent's columns, which stay empty"),
];

export default function counter(command: Command): void {
  withConfig(command)
    .description("write a site's COUNTER 5.1 report")
    .argument('<report>', 'PR, PR_P1, IR or IR_A1')
    .addOption(oneSiteOption());
  withPeriod(command, { takes: 'months', older: ['from', 'to'] })
    .addOption(new Option('--format <format>', 'by default tsv, or json for a .json file').choices(['json', 'tsv']))
    .option('--out <file>', 'write the report there; by default to standard output');
  for (const option of parameterOptions()) command.addOption(option);
  withResults(command).option('--exclude-monthly-details', 'tsv: show only the totals').action(execute);
  withExamples(
    command,
    'counter PR -c config.ini -s 48 --period 2025',
    'counter IR -c config.ini -s 48 --period 2025-01 --attributes-to-show Country_Code --out ir.json',
  );
}

async function execute(id: string, flags: Flags, command: Command): Promise<void> {
  const given = parameterOptions().map((option) => [
    option.name().replaceAll('-', '_'),
    String(command.getOptionValue(option.attributeName()) ?? ''),
  ]);
  const known = await writeCounterReport(id, flags, Object.fromEntries(given));
  const log = await openLog();
  if (known.isLow) logAlerts(log, known.alerts);
  // A terminal's log shows `info` only until the next line.
  else if (process.stderr.isTTY) console.error(printable(known.message));
  else log.info(known.message, { knownShare: known.share });
}

export async function writeCounterReport(id: string, flags: Flags, filters: Parameters = {}): Promise<Known> {
  const { configFilePath, site, period, out, excludeMonthlyDetails } = flags;
  const isJson = (flags.format ?? (flags.json || out?.endsWith('.json') ? 'json' : 'tsv')) === 'json';
  if (isJson && excludeMonthlyDetails) throw new InputError('--exclude-monthly-details needs --format tsv.');
  const ini = readIni(configFilePath);
  const [settings, reportSettings] = [loadSettings(configFilePath, ini), readReportSettings(ini, configFilePath)];
  const parameters = { ...filters, begin_date: periodLabel(period.from), end_date: periodLabel(period.to) };
  const now = new Date();
  const request = parseRequest(reportNamed(id), parameters, now);

  const sources = await readSourceTable(settings.sources);
  pickSource(sources, site);
  const { workPath, mapFilesPath } = settings;
  const reader = counterReader(settings, flags.results);
  return withLog((log) => {
    log.progress('Reading the usage…');
    const platform = {
      ...reportSettings,
      workPath,
      mapFilesPath,
      sources,
      site,
      name: platformName(sources, site),
      reader,
    };
    return withReport(platform, request, now, async (report) => {
      log.progress('');
      const text = isJson ? jsonText(report) : tsvText(report, excludeMonthlyDetails);
      await (out ? writeWhole(out, text) : pipeline(text, process.stdout, { end: false }));
      for (const warning of [...report.warnings, ...report.exceptions.map(describeException)]) log.warn(warning, {});
      if (report.exceptions.some(({ Data }) => Data?.includes('without COUNTER metrics'))) {
        log.warn('To add the metrics, set [COUNTER] METRICS = true and run those months again.', {});
      }
      process.exitCode = report.isEmpty ? EXIT.noDocuments : EXIT.done;
      return report.known();
    });
  });
}

function reportNamed(id: string): ReportDefinition {
  const report = REPORTS.find((one) => one.id === id.toUpperCase());
  if (!report) throw new InputError(`There is no report ${id}. Choose ${REPORTS.map((one) => one.id).join(', ')}.`);
  return report;
}
