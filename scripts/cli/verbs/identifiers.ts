import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { type Period, periodLabel, periodsBetween } from '../../../functions/config/period.ts';
import { loadSettings } from '../../../functions/config/settings.ts';
import { writeMapFile } from '../../../functions/diagnostics/suggest/map-lines.ts';
import {
  addUsage,
  evidenceLines,
  type RawUsage,
  type SuggestionTotals,
  suggestMerges,
  summarise,
} from '../../../functions/diagnostics/suggest/suggest.ts';
import { findMapper } from '../../../functions/identifiers/find-mapper.ts';
import { prepareReadOnly, rawItems } from '../../../functions/run/local/count.ts';
import { type LocalRuntime, withLocalRuntime } from '../../../functions/run/local/runtime.ts';
import { type IdentifierMapping, pickSource } from '../../../functions/sources/source.ts';
import { InputError } from '../../../functions/support/errors.ts';
import { unique } from '../../../functions/support/lists.ts';
import { formatCount } from '../../../functions/support/wording.ts';
import { writeWhole } from '../../../functions/support/write-whole.ts';
import { EXIT, formatCounts, formatTable, paragraphs, printResult } from '../terminal/format.ts';
import { withLog } from '../terminal/log.ts';
import { type ConfigFlags, withConfig, withExamples } from '../terminal/options.ts';
import { oneSiteOption, withPeriod } from '../terminal/selection.ts';

interface Flags extends ConfigFlags {
  readonly site: number;
  readonly period: { from: Period; to: Period };
  readonly out: string;
  readonly dryRun?: boolean;
}

const EXAMPLE = 'identifiers suggest -c config.ini -s 48 --period 2025 --out review';

export default function identifiers(command: Command): void {
  withExamples(command.description('find items that are counted under more than one name'), EXAMPLE);
  const suggest = withConfig(command.command('suggest')).addOption(oneSiteOption());
  withPeriod(suggest, { takes: 'any', older: ['until'] })
    .description('write a map file for review, and a file with the evidence and the usage affected')
    .option('--out <folder>', 'where to write the two files', '.')
    .option('--dry-run', 'print the summary, but write nothing')
    .action(execute);
  withExamples(suggest, EXAMPLE);
}

async function execute({ site, period: { from, to }, ...flags }: Flags): Promise<void> {
  const settings = loadSettings(flags.configFilePath);
  // A range that ends inside a month is read by day.
  const first = to.day ? { ...from, day: from.day ?? 1 } : from;
  const periods = periodsBetween(first, to);
  const period = unique([first, periods.at(-1) ?? first].map(periodLabel)).join('-to-');
  const stem = resolve(flags.out, `identifiers-${site}-${period}`);
  // A map file cannot escape formulas, so it is named .txt and does not open in a spreadsheet.
  const paths = { map: `${stem}.map.txt`, evidence: `${stem}.evidence.csv` };
  const taken = flags.dryRun ? undefined : Object.values(paths).find(existsSync);
  if (taken) throw new InputError(`${taken} exists, and may hold a review. Move it away, or choose another --out.`);

  const { source, mapping, usages } = await withLog((log) =>
    withLocalRuntime(settings, { log }, async (runtime) => {
      const source = pickSource(await runtime.sources(), site);
      const mapping = await (await findMapper(source, settings.mapFilesPath)).load();
      log.progress('Reading the lake…');
      return { source, mapping, usages: await usagesOver(runtime, site, periods) };
    }),
  );
  const metrics = settings.rules.metrics.map(({ name }) => name);
  const suggestions = suggestMerges(usages, source, mapping);
  const summary = summarise(suggestions, metrics);
  const evidenceFile = !flags.dryRun && suggestions.proposed.length > 0 ? paths.evidence : undefined;
  const mapFile = !flags.dryRun && summary.proposed > 0 ? paths.map : undefined;
  if (evidenceFile) await writeWhole(evidenceFile, evidenceLines(suggestions, metrics));
  if (mapFile) await writeMapFile(mapFile, [...suggestions.proposed, ...suggestions.kept]);

  const scope = { site, period, identifiers: usages.length, mapping: source.mapping.mode };
  printResult({ ...scope, ...summary, mapFile, evidenceFile }, flags.json, describeSuggestions);
  process.exitCode = usages.length > 0 ? EXIT.done : EXIT.noDocuments;
}

async function usagesOver(runtime: LocalRuntime, site: number, periods: readonly Period[]): Promise<RawUsage[]> {
  const usages = new Map<string, RawUsage>();
  for (const period of periods) {
    for await (const rows of rawItems(runtime, await prepareReadOnly(runtime, { site, ...period }))) {
      for (const row of rows) usages.set(row.identifier, addUsage(usages.get(row.identifier), row));
    }
  }
  return [...usages.values()];
}

interface SuggestResult extends SuggestionTotals {
  readonly site: number;
  readonly period: string;
  readonly identifiers: number;
  readonly mapping: IdentifierMapping['mode'];
  readonly mapFile: string | undefined;
  readonly evidenceFile: string | undefined;
}

export function describeSuggestions(result: SuggestResult): string {
  const { proposed, notWritten, wouldBeLost, mapping, mapFile, evidenceFile } = result;
  const details = [
    ['Proposed', formatCounts({ identifiers: proposed, items: result.items })],
    ['Usage moved', formatCounts({ events: result.events, ...result.totals })],
    ['Evidence', formatCounts(result.byEvidence)],
    ['Kept', `${formatCount(result.kept)} from the current mapping`],
  ];
  const examples = result.examples.map((one) => [one.events, one.old, '→', one.new, one.evidence.join(', ')]);
  const found =
    proposed + notWritten > 0
      ? `${formatCount(proposed + notWritten)} of them probably another name for an item`
      : 'no merge to propose';
  const switching = [
    notWritten > 0 &&
      `Not written: ${formatCount(notWritten)}. A map file cannot hold an identifier with a comma, a space at its start or end, or a control character such as a line break. Correct the tracker, or use a pattern (identifier_map_type 1) instead of a file.`,
    proposed > 0 &&
      wouldBeLost > 0 &&
      `Would be lost: ${formatCount(wouldBeLost)}. The current mapping changes these identifiers, and a map file cannot. Keep the current mapping if they matter.`,
    proposed > 0 &&
      mapping !== 'look-up' &&
      'A map file replaces the current rule, and this file lists only the identifiers of this period. Other identifiers would no longer be changed, so read the whole history with a range in --period before you switch.',
    evidenceFile && `Evidence: ${evidenceFile}`,
    mapFile && `Map file: ${mapFile}\nAfter review, set identifier_map_type to 2 and identifier_map_filename to it.`,
  ];
  return paragraphs(
    `Site ${result.site}, ${result.period}: ${formatCount(result.identifiers)} identifiers, ${found}`,
    proposed > 0 && formatTable(details, '  '),
    proposed > 0 && formatTable([['Events', 'Old', '', 'New', 'Evidence'], ...examples], '  '),
    ...switching,
  );
}
