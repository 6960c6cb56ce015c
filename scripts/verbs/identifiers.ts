import { createReadStream, createWriteStream, existsSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Command } from 'commander';
import { periodLabel } from '../../functions/config/period.ts';
import { loadSettings } from '../../functions/config/settings.ts';
import type { IdentifierMapping, Source } from '../../functions/config/source.ts';
import { InputError } from '../../functions/errors.ts';
import { parseMapFile } from '../../functions/identifiers/map-file.ts';
import { findMapper, mapFileLocation } from '../../functions/identifiers/mapper.ts';
import { evidenceLines } from '../../functions/identifiers/suggest/evidence.ts';
import { findMisread, type MapLine, mapFileLines } from '../../functions/identifiers/suggest/map-lines.ts';
import { type PresentMapping, suggestMerges, type Usage } from '../../functions/identifiers/suggest/suggest.ts';
import { type Summary, summarise } from '../../functions/identifiers/suggest/summary.ts';
import { openFile } from '../../functions/lake/open-store.ts';
import { prepareToLook, rawItems } from '../../functions/runs/local/count.ts';
import { withMachine } from '../../functions/runs/local/machine.ts';
import { parseRunRequest } from '../../functions/runs/request.ts';
import { EXIT } from '../terminal/exit-codes.ts';
import { formatCount, formatTable, printResult } from '../terminal/format.ts';
import { withLog } from '../terminal/log.ts';
import { type ConfigFlags, type PeriodFlags, withConfig, withExamples, withPeriod } from '../terminal/options.ts';

interface Flags extends ConfigFlags, PeriodFlags {
  readonly out: string;
  readonly dryRun?: boolean;
}

interface Result extends Summary {
  readonly site: number;
  readonly period: string;
  readonly identifiers: number;
  readonly mapping: IdentifierMapping['mode'];
  readonly mapFile: string | undefined;
  readonly evidenceFile: string | undefined;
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
      const mapping = await presentMapping(source, settings.mapFilesPath);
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
  printResult({ ...scope, ...summary, mapFile, evidenceFile }, flags.json, describe);
  process.exitCode = usages.length > 0 ? EXIT.done : EXIT.noDocuments;
}

async function presentMapping(source: Source, folder: string | undefined): Promise<PresentMapping> {
  const mapper = await findMapper(source, folder);
  if (source.mapping.mode !== 'look-up') return { map: await mapper.load(), keys: [] };
  const location = mapFileLocation(source.site, source.mapping.file, folder);
  const { store, key } = await openFile(location);
  const lines = await parseMapFile(store.stream(key), location);
  return { map: (raw) => lines.get(raw) ?? raw, keys: lines.keys() };
}

/** Through a draft, since half a map file, or one that is misread, would pass for a good one. */
async function writeMapFile(path: string, lines: readonly MapLine[]): Promise<void> {
  const draft = `${path}.${process.pid}.draft`;
  try {
    await writeLines(draft, mapFileLines(lines));
    const misread = await findMisread(lines, createReadStream(draft), path);
    if (misread) {
      throw new InputError(`A map file would be misread at "${misread.old}". Write it by hand, from the evidence.`);
    }
    await rename(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}

async function writeLines(path: string, lines: Iterable<string>): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  await pipeline(lines, createWriteStream(path, { flags: 'wx' }));
}

function describe(result: Result): string {
  const { proposed, notWritten, wouldBeLost, mapping, mapFile, evidenceFile } = result;
  const list = (counts: Readonly<Record<string, number>>): string =>
    Object.entries(counts)
      .map(([what, count]) => `${formatCount(count)} ${what}`)
      .join(', ');
  const details = [
    ['Proposed', list({ identifiers: proposed, items: result.items })],
    ['Usage moved', list({ events: result.events, ...result.totals })],
    ['Evidence', list(result.byEvidence)],
    ['Carried over', `${formatCount(result.kept)} from the present mapping`],
  ];
  const examples = result.examples.map((one) => [one.events, one.old, '→', one.new, one.evidence.join(', ')]);
  const found =
    proposed + notWritten > 0
      ? `${formatCount(proposed + notWritten)} of them probably another name for an item`
      : 'no merge to propose';
  const switching = [
    notWritten > 0 &&
      `Not written: ${formatCount(notWritten)}. A map file cannot hold an identifier with a comma, an outer space, a line break or the like. Correct the tracker, or use a pattern (identifier_map_type 1) in place of a file.`,
    proposed > 0 &&
      wouldBeLost > 0 &&
      `Would be lost: ${formatCount(wouldBeLost)}. The present mapping changes these identifiers, and a map file cannot. Keep the present mapping if they matter.`,
    proposed > 0 &&
      mapping !== 'look-up' &&
      'A map file replaces the present rule, and this one knows only the identifiers of this period. Others would no longer be changed.',
    evidenceFile && `Evidence: ${evidenceFile}`,
    mapFile && `Map file: ${mapFile}\nAfter review, set identifier_map_type to 2 and identifier_map_filename to it.`,
  ];
  return [
    `Site ${result.site}, ${result.period}: ${formatCount(result.identifiers)} identifiers, ${found}`,
    proposed > 0 && formatTable(details, '  '),
    proposed > 0 && formatTable([['Events', 'Old', '', 'New', 'Evidence'], ...examples], '  '),
    ...switching,
  ]
    .filter(Boolean)
    .join('\n\n');
}
