import type { Command } from 'commander';
import type { Settings } from '../../../functions/config/settings.ts';
import { chooseSites, type Sites } from '../../../functions/config/sites.ts';
import { openArchive } from '../../../functions/history/archive.ts';
import { differing } from '../../../functions/rollout/comparison/findings.ts';
import { allSites } from '../../../functions/rollout/sites.ts';
import { type SiteStatus, siteStatus } from '../../../functions/rollout/status.ts';
import { clusterFor } from '../../../functions/search/cluster.ts';
import { listSites } from '../../../functions/search/generations/layout.ts';
import { unique } from '../../../functions/support/lists.ts';
import { countOf, formatBytes, formatCount } from '../../../functions/support/wording.ts';
import { forEachSite, type SiteFlags, withSitesToRead } from '../terminal/each-site.ts';
import { formatMinute, formatTable } from '../terminal/format.ts';
import { withExamples } from '../terminal/options.ts';

export default function status(command: Command): void {
  withSitesToRead(command)
    .description("show each site's archive, mode, generations, last run and last comparison")
    .action(() =>
      forEachSite(command.optsWithGlobals<SiteFlags>(), { doing: 'Reading', sites, work: siteStatus, describe }),
    );
  withExamples(command, 'status -c config.ini', 'status -c config.ini -s 48 --json');
}

const sites = (settings: Settings, wanted: Sites): Promise<number[]> =>
  chooseSites(wanted, 'an index or a month in the archive', () => publishedSites(settings));

async function publishedSites(settings: Settings): Promise<number[]> {
  const archived = await (await openArchive(settings)).sites();
  if (!settings.search.url) return archived;
  const indexed = archived.length > 0 ? await listSites(clusterFor(settings.search)) : await allSites(settings.search);
  return unique([...indexed, ...archived]).sort((a, b) => a - b);
}

function describe(status: SiteStatus): string {
  const { site, mode, live, shadow, previous, seeding, frozen, retired, cutover, archive } = status;
  const rows = Object.entries({
    Archive: `${countOf(archive.months, 'month')}, ${formatBytes(archive.bytes)}, in ${archive.location}`,
    Live: live ?? 'none',
    Shadow: shadow ?? 'none',
    'Rollback index': previous,
    Retired: retired.join(', '),
    Seeding: seeding && `${seeding}; if that was interrupted, "shadow create" finishes it`,
    Frozen: frozen && `${frozen} may refuse writes; if no cutover is in progress, run "cutover" again`,
    'Last run': lastRun(status),
    'Last comparison': lastComparison(status),
    'Cut over': cutover && [formatMinute(cutover.at), ...cutover.accepted].join('; accepted: '),
  }).flatMap(([label, text]) => (text ? [[label, text]] : []));
  return `Site ${site}: ${mode} mode\n${formatTable(rows, '  ')}`;
}

function lastRun({ lastRun: run }: SiteStatus): string {
  if (!run) return 'none';
  return `${formatMinute(run.finishedAt)}, ${run.period}: ${formatCount(run.documents)} documents in ${run.index}`;
}

function lastComparison({ lastComparison: last }: SiteStatus): string {
  if (!last) return 'none';
  const verdict = `${last.passed ? 'passed' : 'failed'}, ${formatCount(differing(last.documents))} documents differ`;
  return `${formatMinute(last.comparedAt)}, ${last.period ?? 'all periods'}: ${verdict} in ${last.shadow}`;
}
