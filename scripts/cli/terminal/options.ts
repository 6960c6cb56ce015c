// The flags that several verbs share, so that each is defined once.

import { type Command, InvalidArgumentError, Option } from 'commander';
import { TARGETS } from '../../../functions/config/search-settings.ts';
import { range } from '../../../functions/support/lists.ts';

export interface ConfigFlags {
  readonly configFilePath: string;
  readonly json?: boolean;
}

export interface PeriodFlags {
  readonly site: number;
  readonly year: number;
  readonly month: number;
  readonly day?: number;
}

export function parseWhole(text: string): number {
  if (!/^\d{1,15}$/.test(text.trim())) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

/** Parses `48`, `48,59` or `40-49`. The flag can be repeated. */
function parseSiteList(text: string, earlier: readonly number[] | 'all' = []): number[] {
  const sites = text
    .split(/[\s,]+/)
    .filter(Boolean)
    .flatMap((part) => {
      const [first = 0, last = first, ...more] = part.split('-').map(parseWhole);
      if (more.length > 0 || last < first || last - first > 100_000) {
        throw new InvalidArgumentError('Write a range as 40-49.');
      }
      return range(last - first + 1).map((at) => first + at);
    });
  return [...(earlier === 'all' ? [] : earlier), ...sites];
}

const parseSites = (text: string, earlier?: readonly number[] | 'all'): number[] | 'all' =>
  text.trim().toLowerCase() === 'all' ? 'all' : parseSiteList(text, earlier);

export function parseBytes(text: string): number {
  const [, amount, prefix = '', binary] = /^(\d+(?:\.\d+)?) ?([kmgt])(i?)b?$/i.exec(text.trim()) ?? [];
  if (!Number(amount)) throw new InvalidArgumentError('Write it as 512MB or 4GiB.');
  return Math.round(Number(amount) * (binary ? 1024 : 1000) ** ('kmgt'.indexOf(prefix.toLowerCase()) + 1));
}

export const withConfig = (command: Command): Command =>
  command
    .option('-c, --config-file-path <file>', 'the config file', 'config.ini')
    .option('--json', 'print the result as JSON');

export const withPeriod = (command: Command): Command =>
  command
    .requiredOption('-s, --site <id>', 'the Matomo site', parseWhole)
    .requiredOption('-y, --year <year>', 'the year', parseWhole)
    .requiredOption('-m, --month <month>', 'the month, 1 to 12', parseWhole)
    .option('-d, --day <day>', 'one day of the month; by default the whole month', parseWhole);

export const withTarget = (command: Command): Command =>
  command
    .addOption(
      new Option('--shadow', "write to the site's shadow index").implies({ target: 'shadow' }).conflicts('out'),
    )
    .addOption(
      new Option('--target <index>', "the index to write to; by default the site's rollout mode decides")
        .choices(TARGETS)
        .conflicts('out'),
    );

export const sitesOption = (): Option =>
  new Option('-s, --site <ids>', 'sites, such as 48,59 or 40-49, or "all"').argParser(parseSites);

export const memoryLimitOption = (): Option =>
  new Option('--memory-limit <size>', "DuckDB's memory limit, such as 512MB; above it, DuckDB uses TMPDIR").argParser(
    parseBytes,
  );

export const withExamples = (command: Command, ...examples: string[]): Command =>
  command.addHelpText(
    'after',
    `\nExample${examples.length > 1 ? 's' : ''}:\n${examples.map((example) => `  usage-stats ${example}`).join('\n')}`,
  );

export const thresholdOption = (): Option =>
  new Option('--threshold <share>', 'the share of documents that may differ, such as 0.1%; by default none').argParser(
    parseShare,
  );

function parseShare(text: string): number {
  const [, amount, percent] = /^(\d*\.?\d+)(%?)$/.exec(text.trim()) ?? [];
  const share = Number(percent ? `${amount}e-2` : amount);
  // `1` without a percent sign is refused, because the user probably means 1% and not 100%.
  if (percent ? share <= 1 : share < 1) return share;
  throw new InvalidArgumentError('Write it as 0.1% or 0.001.');
}

export const allowShrinkOption = (): Option =>
  new Option(
    '--allow-shrink',
    'replace or empty a stored period even if the lake has lost days of it; this is recorded',
  ).conflicts('out');
