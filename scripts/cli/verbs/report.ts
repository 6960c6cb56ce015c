import { existsSync } from 'node:fs';
import { type Command, Option } from 'commander';
import type { Span } from '../../../functions/config/period.ts';
import { LANGUAGE_CODES } from '../../../functions/reports/language/language.ts';
import {
  type ReportOptions,
  reportFromFolder,
  reportFromIndex,
  type WrittenReport,
} from '../../../functions/reports/write-report.ts';
import { ConfigError, InputError } from '../../../functions/support/errors.ts';
import { EXIT, printResult } from '../terminal/format.ts';
import { withLog } from '../terminal/log.ts';
import { type ConfigFlags, withConfig, withExamples } from '../terminal/options.ts';
import { sitesOption, withPeriod } from '../terminal/selection.ts';

export default function report(command: Command): void {
  withConfig(command)
    .description('write an offline web page and CSV files of usage, from the published figures or a folder of results')
    .argument(
      '[folder]',
      'instead of the published figures: the --out of run, backfill or compare, or a comparison in JSON',
    )
    .addOption(sitesOption());
  withPeriod(command, { takes: 'months', byDefault: 'all with data', older: ['from', 'to'] })
    .option('--out <folder>', 'where to write the report; by default into the folder of results')
    .addOption(new Option('--lang <language>', 'the language of the page').choices(LANGUAGE_CODES).default('en'))
    .addOption(
      new Option('--csv-separator <mark>', 'by default a comma for en, and a semicolon for es and pt').choices([
        ',',
        ';',
      ]),
    )
    .action(execute);
  withExamples(
    command,
    'report -c config.ini -s all --period 2025 --out report-2025 --lang es',
    'report results',
    'report results/comparison.json',
  );
}

async function execute(
  folder: string | undefined,
  { period, ...others }: ConfigFlags & ReportOptions & { period?: Span },
  command: Command,
): Promise<void> {
  const flags = { ...others, from: period?.from, to: period?.to };
  const { configFilePath, out } = flags;
  const { isEmpty, ...written } = await withLog((log): Promise<WrittenReport> => {
    log.progress('Reading the usage…');
    if (folder !== undefined) {
      const write = (configFile?: string): Promise<WrittenReport> =>
        reportFromFolder(folder, { ...flags, configFile, log });
      if (command.getOptionValueSource('configFilePath') === 'cli') return write(configFilePath);
      // A folder needs no config file. The default one gives it names and titles, but must not make it fail.
      if (!existsSync(configFilePath)) return write();
      return write(configFilePath).catch((error: unknown) => {
        if (!(error instanceof ConfigError)) throw error;
        log.warn(`The report does not use ${configFilePath}`, { cause: error.message });
        return write();
      });
    }
    if (!out)
      throw new InputError('Add --out FOLDER for a report of the published figures, or name a folder of results.');
    return reportFromIndex(configFilePath, out, { ...flags, log });
  });
  printResult(written, flags.json, ({ page }) => page);
  if (isEmpty && folder === undefined) process.exitCode = EXIT.noDocuments;
}
