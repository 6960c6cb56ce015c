import { statSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, Option } from 'commander';
import type { Period } from '../../../functions/config/period.ts';
import { loadSettings, type Settings } from '../../../functions/config/settings.ts';
import { isOneSite } from '../../../functions/config/sites.ts';
import { withMappingDifferences } from '../../../functions/rollout/compare-mappings.ts';
import { compareSite } from '../../../functions/rollout/compare-site.ts';
import { compare as compareSources, type DocumentSource } from '../../../functions/rollout/comparison/compare.ts';
import { comparedCount, describeMappingDifference, differing } from '../../../functions/rollout/comparison/findings.ts';
import type { Sides } from '../../../functions/rollout/comparison/pairing.ts';
import {
  COMPARISON_FILE,
  type ComparisonReport,
  type Difference,
  type MappingDifference,
  type SideTotals,
} from '../../../functions/rollout/comparison/report.ts';
import { fileSource, IndexSource } from '../../../functions/rollout/comparison/sources.ts';
import { indexedSites } from '../../../functions/rollout/sites.ts';
import { DOCUMENTS_FILE, RECORD_FILE, readRecord } from '../../../functions/run/record.ts';
import { clusterFor } from '../../../functions/search/cluster.ts';
import { describeIndices, type SiteIndex } from '../../../functions/search/generations/layout.ts';
import { findIndex } from '../../../functions/search/indices.ts';
import { FolderStore } from '../../../functions/storage/folder-store.ts';
import { writeJson } from '../../../functions/storage/store.ts';
import { InputError } from '../../../functions/support/errors.ts';
import { unique } from '../../../functions/support/lists.ts';
import { formatCount } from '../../../functions/support/wording.ts';
import { forEachSite, type SiteFlags } from '../terminal/each-site.ts';
import {
  EXIT,
  formatDuration,
  formatPercent,
  formatTable,
  paragraphs,
  printable,
  printResult,
} from '../terminal/format.ts';
import { thresholdOption, withConfig, withExamples } from '../terminal/options.ts';
import { sitesOption, withPeriod } from '../terminal/selection.ts';

interface Flags extends Omit<SiteFlags, 'site'> {
  readonly period?: Period;
  readonly site?: SiteFlags['site'];
  readonly baseline?: string;
  readonly candidate?: string;
  readonly threshold?: number;
  readonly out?: string;
}

export default function compare(command: Command): void {
  withConfig(command)
    .description("compare a site's shadow with its live index, or any two indices or files, document by document")
    .argument('[period]', 'an older spelling of --period')
    .addOption(sitesOption())
    .hook('preAction', () => {
      const [period] = command.args;
      if (period && command.getOptionValue('period')) throw new InputError('Give the period once, with --period.');
      if (period) command.setOptionValue('period', period);
    });
  withPeriod(command, { takes: 'one', byDefault: 'the whole history' })
    .addOption(new Option('--baseline <name>', 'an index, a documents.ndjson or its folder').conflicts('site'))
    .addOption(new Option('--candidate <name>', 'what to compare with the baseline').conflicts('site'))
    .addOption(thresholdOption())
    .option('--out <folder>', `write ${COMPARISON_FILE} there; for several sites, in one folder per site`)
    .option('--dry-run', 'compare, but record and write nothing')
    .action(() => execute(command.optsWithGlobals<Flags>()));
  withExamples(
    command,
    'compare -c config.ini -s 48',
    'compare -c config.ini -s all --period 2025-01 --threshold 0.1%',
    'compare -c config.ini --baseline usage-stats-48 --candidate results/documents.ndjson --period 2025-01',
  );
}

async function execute(flags: Flags): Promise<void> {
  const { site, period, baseline, candidate, threshold, dryRun } = flags;
  const options = { period, threshold, dryRun };
  if (site) {
    return forEachSite(
      { ...flags, site },
      {
        doing: 'Comparing',
        work: async (settings, id) =>
          conclude(await compareSite(settings, id, options), flags, isOneSite(site) ? '' : `${id}/`),
        describe: (report) => describeComparison(report) + (isOneSite(site) ? '' : '\n'),
        sites: ({ search }, wanted) => indexedSites(search, wanted, 'compare'),
      },
    );
  }
  if (!baseline || !candidate) throw new InputError('Name a site with -s, or give both --baseline and --candidate.');
  const settings = loadSettings(flags.configFilePath);
  const sources = {
    baseline: await sourceNamed(settings, baseline),
    candidate: await sourceNamed(settings, candidate),
  };
  const report = await withMappings(await compareSources(sources, settings.rules, options), settings, sources);
  printResult(await conclude(report, flags), flags.json, describeComparison);
}

async function withMappings(
  report: ComparisonReport,
  settings: Settings,
  sources: Sides<DocumentSource>,
): Promise<ComparisonReport> {
  const indexOf = async (source: DocumentSource): Promise<SiteIndex | undefined> =>
    source instanceof IndexSource ? (await describeIndices(clusterFor(settings.search), [source.name]))[0] : undefined;
  const [baseline, candidate] = [await indexOf(sources.baseline), await indexOf(sources.candidate)];
  return baseline && candidate ? withMappingDifferences(report, settings, { baseline, candidate }) : report;
}

async function conclude(report: ComparisonReport, { out, dryRun }: Flags, folder = ''): Promise<ComparisonReport> {
  if (out && !dryRun) await writeJson(new FolderStore(out), folder + COMPARISON_FILE, report);
  if (!report.passed) process.exitCode = EXIT.failed;
  // With several sites, an empty site does not change the exit code.
  else if (!folder && comparedCount(report.documents) === 0) process.exitCode = EXIT.noDocuments;
  return report;
}

async function sourceNamed({ search }: Settings, name: string): Promise<DocumentSource> {
  const file = statSync(name, { throwIfNoEntry: false });
  if (file?.isDirectory() && (await readRecord(new FolderStore(name), RECORD_FILE))?.status === 'failed') {
    throw new InputError(`The last run into ${name} failed, so its documents are an earlier run's. Run it again.`);
  }
  if (file) return fileSource(file.isDirectory() ? join(name, DOCUMENTS_FILE) : name);
  const cluster = clusterFor(search);
  const index = /[/\\]|\.(nd)?json|\.gz$/.test(name) ? undefined : await findIndex(cluster, name);
  if (!index) throw new InputError(`There is no file or index named ${name}. Check the name.`);
  return new IndexSource(cluster, index.name);
}

const ROWS_SHOWN = 10;
const KINDS = { changed: 'changed', onlyInBaseline: 'only in baseline', onlyInCandidate: 'only in candidate' };

type Figures = (summary: SideTotals) => [string, number][];

export function describeComparison(report: ComparisonReport): string {
  const { missingPeriods, causes, examples } = report;
  return paragraphs(
    headline(report),
    (report.mappingDifferences ?? []).map(describeMapping).join('\n'),
    figuresTable(report),
    monthsTable(report),
    missingPeriods.length > 0 ? `  Missing from the candidate: ${printable(missingPeriods.join(', '))}.` : '',
    ...causes.map(({ cause, documents, explanation }) =>
      [
        `  ${cause} (${formatCount(documents)}): ${explanation}`,
        ...examples.filter((example) => example.cause === cause).map(describeDifference),
      ].join('\n'),
    ),
  );
}

function headline(report: ComparisonReport): string {
  const { site, period, documents, threshold, differingShare, durationMs } = report;
  const subject = [site === undefined ? 'Comparison' : `Site ${site}`, period ?? 'all periods'].join(', ');
  if (comparedCount(documents) === 0) return `${subject}: neither side has a document`;
  const all = formatCount(comparedCount(documents));
  const verdict = differing(documents)
    ? `${formatCount(differing(documents))} of ${all} documents differ (${formatPercent(differingShare)}), ` +
      `${differingShare <= threshold ? 'within' : 'beyond'} the threshold of ${formatPercent(threshold)}`
    : `no difference in ${all} documents`;
  return `${subject}: ${verdict} (${formatDuration(durationMs)})`;
}

function describeMapping(difference: MappingDifference): string {
  const verdict = difference.expected ? '' : ' config.ini does not ask for this, so the comparison fails.';
  return `  Mapping: ${printable(describeMappingDifference(difference))}. ${difference.effect}${verdict}`;
}

const overall: Figures = ({ documents, identifiers, totals }) =>
  Object.entries({ documents, 'distinct identifiers': identifiers, ...totals });

const byVisitorCountry: Figures = ({ totalsByCountry }) =>
  Object.entries(totalsByCountry).flatMap(([country, totals]) =>
    Object.entries(totals).map(([metric, sum]): [string, number] => [`${metric} from ${country}`, sum]),
  );

const byItemCountry: Figures = ({ itemCountries }) =>
  Object.entries(itemCountries).map(([country, documents]) => [`documents of ${country} items`, documents]);

function figuresTable({ baseline, candidate }: ComparisonReport): string {
  const rows = (figures: Figures): [string, number, number, number][] => {
    const [before, after] = [new Map(figures(baseline)), new Map(figures(candidate))];
    return unique([...before.keys(), ...after.keys()]).map((label) => {
      const [from, to] = [before.get(label) ?? 0, after.get(label) ?? 0];
      return [label, from, to, to - from];
    });
  };
  const largestDifferences = (figures: Figures): [string, number, number, number][] =>
    rows(figures)
      .filter((row) => row[3] !== 0)
      .sort((a, b) => Math.abs(b[3]) - Math.abs(a[3]))
      .slice(0, ROWS_SHOWN);
  const header = [
    ['', 'Baseline', 'Candidate', 'Difference'],
    ['', baseline.name, candidate.name],
  ];
  const body = [...rows(overall), ...largestDifferences(byVisitorCountry), ...largestDifferences(byItemCountry)];
  return formatTable([...header, ...body], '  ');
}

function monthsTable({ months }: ComparisonReport): string {
  if (months.length === 0) return '';
  const kinds = Object.keys(KINDS) as (keyof typeof KINDS)[];
  const rows = months.slice(-ROWS_SHOWN).map((one) => [one.month, one.same, ...kinds.map((kind) => one[kind])]);
  const earlier = months.length > ROWS_SHOWN ? `\n  and ${months.length - ROWS_SHOWN} earlier months` : '';
  return formatTable([['', 'same', ...Object.values(KINDS)], ...rows], '  ') + earlier;
}

function describeDifference({ id, date, identifier, kind, fields }: Difference): string {
  const show = (value: unknown): string => JSON.stringify(value) ?? 'absent';
  return [
    `    ${id}  ${date}  ${KINDS[kind]}  ${identifier}`,
    ...fields.map(({ field, baseline, candidate }) => `      ${field}: ${show(baseline)} -> ${show(candidate)}`),
  ]
    .map(printable)
    .join('\n');
}
