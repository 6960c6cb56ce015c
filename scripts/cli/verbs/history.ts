import type { Command } from 'commander';
import { type Span, spanLabel } from '../../../functions/config/period.ts';
import type { Settings } from '../../../functions/config/settings.ts';
import { chooseSites, type Sites } from '../../../functions/config/sites.ts';
import { openArchive } from '../../../functions/history/archive.ts';
import type { HistoryChange, HistoryRequest, ListedVersion, SiteHistory } from '../../../functions/history/commands.ts';
import { listHistory, restore } from '../../../functions/history/commands.ts';
import type { Cause } from '../../../functions/history/versions.ts';
import type { Contents } from '../../../functions/identifiers/scope.ts';
import { InputError } from '../../../functions/support/errors.ts';
import { unique } from '../../../functions/support/lists.ts';
import { formatCount } from '../../../functions/support/wording.ts';
import { forEachSite, type SiteFlags, withSites, withSitesToRead } from '../terminal/each-site.ts';
import { formatCounts, formatMinute, formatTable, paragraphs } from '../terminal/format.ts';
import { withExamples } from '../terminal/options.ts';
import { withPeriod } from '../terminal/selection.ts';

interface Flags extends SiteFlags {
  readonly period?: Span;
  readonly id?: string;
  readonly shadow?: boolean;
}

export default function history(command: Command): void {
  command.description("list a site's versions in the archive, restore one, or accept what the index holds");
  withExamples(command, 'history list -s 48', 'history restore -s 48 --period 2022-12..2023-01');

  const list = command.command('list', { isDefault: true }).description("list each month's versions");
  withPeriod(withSitesToRead(list), {
    takes: 'months',
    byDefault: 'all',
    older: ['from', 'to'],
  });
  withExamples(list, 'history list -c config.ini -s 48 --period 2023').action(() => {
    const flags = list.optsWithGlobals<Flags>();
    return forEachSite(flags, {
      doing: 'Reading',
      sites: archivedSites,
      work: (settings, site) => listHistory(settings, site, flags.period),
      describe: (history) => describeHistory(history, flags.period),
    });
  });

  const restoring = changeVerb(command.command('restore'), (settings, request, { id }) =>
    restore(settings, request, id),
  )
    .description('publish, for each month, the version before the current one')
    .option('--id <version>', 'publish this version, or with "current" put the published one into the index again');
  withExamples(restoring, 'history restore -c config.ini -s 48 --period 2022-12..2023-01');

  const accepting = changeVerb(command.command('accept'), async (settings, request) =>
    (await import('../../../functions/backfill/accept.ts')).acceptIndex(settings, request),
  ).description('make what the index holds now the published version, as after a deliberate deletion');
  withExamples(accepting, 'history accept -c config.ini -s 48 --period 2023-01');
}

function changeVerb(
  command: Command,
  change: (settings: Settings, request: HistoryRequest, flags: Flags) => Promise<HistoryChange>,
): Command {
  return withPeriod(withSites(command, 'say what would be published, but change nothing'), {
    takes: 'months',
    older: ['from', 'to'],
  })
    .option('--shadow', "work on the site's shadow, and not on its live index")
    .action(() => {
      const flags = command.optsWithGlobals<Flags>();
      const request = {
        span: flags.period ?? {},
        target: flags.shadow ? 'shadow' : 'live',
        dryRun: flags.dryRun,
      } as const;
      return forEachSite(flags, {
        doing: 'Publishing',
        sites: archivedSites,
        work: (settings, site) => change(settings, { ...request, site }, flags),
        describe: (changed) => describeChange(changed, flags.shadow),
      });
    });
}

const archivedSites = (settings: Settings, wanted: Sites): Promise<number[]> =>
  chooseSites(wanted, 'a month in the archive', async () => {
    const archive = await openArchive(settings);
    const sites = await archive.sites();
    if (sites.length > 0) return sites;
    throw new InputError(`The archive at ${archive.location} is empty. Run a backfill, or check [RUNS] WORK_PATH.`);
  });

const CAUSES: Readonly<Record<Cause, string>> = {
  run: 'run',
  backfill: 'backfill',
  force: 'backfill --force',
  sweep: 'sweep',
  arrival: 'new files',
  copied: 'copied from the index',
  found: 'found in the index',
  pruned: 'copied before a prune',
  accepted: 'chosen with history',
};

function describeHistory({ site, archive, versions }: SiteHistory, span: Span | undefined): string {
  if (versions.length === 0) return `Site ${site} has no version${span ? ` of ${spanLabel(span)}` : ''} in ${archive}.`;
  const short = (fingerprint: string): string => fingerprint.slice(0, 6);
  const row = (version: ListedVersion): string[] => [
    version.month,
    version.id,
    version.state + (version.isDamaged ? ', DAMAGED' : ''),
    formatMinute(version.createdAt),
    `${CAUSES[version.cause]}${version.allowShrink ? ' --allow-shrink' : ''} on ${version.by.computer}`,
    Object.keys(version.rules).map(short).join(', ') || 'unknown',
    formatCounts({ documents: version.documents, ...version.totals }),
  ];
  const rules = versions.flatMap((version) =>
    Object.entries(version.rules).flatMap(([fingerprint, set]) => {
      if (!set) return [];
      const { robotRule, crawlers, recoverFromUrl, countRepeatedVisits } = set.rules;
      const options = Object.entries({
        'crawlers dropped': crawlers,
        'identifiers from URLs': recoverFromUrl,
        'repeats counted': countRepeatedVisits,
      });
      const words = [
        robotRule,
        `type ${set.source.type}`,
        `mapping ${set.source.mapping.mode}`,
        ...options.flatMap(([text, isOn]) => (isOn ? text : [])),
      ];
      return `  Rules ${short(fingerprint)}: ${words.join('; ').replace(/\s+/g, ' ')}`;
    }),
  );
  const table = formatTable(
    [['Month', 'Version', 'State', 'Made', 'Cause', 'Rules', 'Totals'], ...versions.map(row)],
    '  ',
  );
  return [`Site ${site}, in ${archive}`, table, ...unique(rules)].join('\n');
}

function describeChange({ site, dryRun, months }: HistoryChange, isShadow = false): string {
  const rows = months.map((each) => [each.month, each.status === 'skipped' ? 'has no such version' : changesOf(each)]);
  // A restore with no --id would also take an earlier version of the months that did not change.
  const undo = months
    .filter(({ status, before, after }) => status === 'done' && before.id !== after.id)
    .map(({ month, before }) => `-s ${site} --period ${month}${before.id ? ` --id ${before.id}` : ''}`)
    .map((flags) => `  usage-stats history restore ${flags}${isShadow ? ' --shadow' : ''}`);
  return paragraphs(
    `Site ${site}${dryRun ? ' (dry run)' : ''}:\n${formatTable(rows, '  ')}`,
    undo.length > 0 && ['To undo this:', ...undo].join('\n'),
  );
}

function changesOf({ before, after }: HistoryChange['months'][number]): string {
  const figures = ({ documents, totals }: Contents): Record<string, number> => ({ documents, ...totals });
  const [from, to] = [figures(before), figures(after)];
  const changes = Object.keys({ ...from, ...to })
    .filter((name) => (from[name] ?? 0) !== (to[name] ?? 0))
    .map((name) => `${name} ${formatCount(from[name] ?? 0)} to ${formatCount(to[name] ?? 0)}`);
  return changes.join(', ') || 'has the same totals';
}
