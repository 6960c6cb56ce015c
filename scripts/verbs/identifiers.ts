import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { periodLabel } from '../../functions/config/period.ts';
import { loadSettings } from '../../functions/config/settings.ts';
import { InputError } from '../../functions/errors.ts';
import { findMapper } from '../../functions/identifiers/mapper.ts';
import { evidenceLines } from '../../functions/identifiers/suggest/evidence.ts';
import { writeLines, writeMapFile } from '../../functions/identifiers/suggest/files.ts';
import { suggestMerges, type Usage } from '../../functions/identifiers/suggest/suggest.ts';
import { summarise } from '../../functions/identifiers/suggest/summary.ts';
import { prepareToLook, rawItems } from '../../functions/runs/local/count.ts';
import { withMachine } from '../../functions/runs/local/machine.ts';
import { parseRunRequest } from '../../functions/runs/request.ts';
import { EXIT } from '../terminal/exit-codes.ts';
import { printResult } from '../terminal/format.ts';
import { withLog } from '../terminal/log.ts';
import { type ConfigFlags, type PeriodFlags, withConfig, withExamples, withPeriod } from '../terminal/options.ts';
import { describeSuggestions } from '../terminal/suggestion-summary.ts';

interface Flags extends ConfigFlags, PeriodFlags {
  readonly out: string;
  readonly dryRun?: boolean;
}

const EXAMPLE = 'identifiers suggest -c config.ini -s 48 -y 2025 -m 1 --out review';

export default function identifiers(command: Command): void {
  withExamples(command.description('find items that are counted under more than one name'), EXAMPLE);
  const suggest = withPeriod(withConfig(command.command('suggest')))
    .description('write a map file for review, and beside it the evidence and the usage affected')
    .option('--out <folder>', 'where to write the two files', '.')
    .option('--dry-run', 'print the summary, but write nothing')
    .action(execute);
  withExamples(suggest, EXAMPLE);
}

async function execute({ site, year, month, day, ...flags }: Flags): Promise<void> {
  const request = parseRunRequest({ site, year, month, day });
  const settings = loadSettings(flags.configFilePath);
  const period = periodLabel(request);
  const stem = resolve(flags.out, `identifiers-${site}-${period}`);
  // The map cannot escape a formula, so its name must not invite a spreadsheet.
  const paths = { map: `${stem}.map.txt`, evidence: `${stem}.evidence.csv` };
  const taken = flags.dryRun ? undefined : Object.values(paths).find(existsSync);
  if (taken) throw new InputError(`${taken} exists, and may hold a review. Move it away, or choose another --out.`);

  const { source, mapping, usages } = await withLog((log) =>
    withMachine(settings, { log }, async (machine) => {
      log.progress('Reading the lake…');
      const prepared = await prepareToLook(machine, request);
      const { source } = prepared.run;
      const mapping = await (await findMapper(source, settings.mapFilesPath)).load();
      const batches: Usage[][] = [];
      for await (const rows of rawItems(machine, prepared)) batches.push(rows);
      return { source, mapping, usages: batches.flat() };
    }),
  );
  const metrics = settings.rules.metrics.map(({ name }) => name);
  const suggestions = suggestMerges(usages, source, mapping);
  const summary = summarise(suggestions, metrics);
  const evidenceFile = !flags.dryRun && suggestions.proposed.length > 0 ? paths.evidence : undefined;
  const mapFile = !flags.dryRun && summary.proposed > 0 ? paths.map : undefined;
  if (evidenceFile) await writeLines(evidenceFile, evidenceLines(suggestions, metrics));
  if (mapFile) await writeMapFile(mapFile, [...suggestions.proposed, ...suggestions.kept]);

  const scope = { site, period, identifiers: usages.length, mapping: source.mapping.mode };
  printResult({ ...scope, ...summary, mapFile, evidenceFile }, flags.json, describeSuggestions);
  process.exitCode = usages.length > 0 ? EXIT.done : EXIT.noDocuments;
}
