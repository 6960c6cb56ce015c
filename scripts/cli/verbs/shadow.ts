import type { Command } from 'commander';
import type { Settings } from '../../../functions/config/settings.ts';
import { chooseSites, type Sites } from '../../../functions/config/sites.ts';
import { type PruneOptions, type PruneResult, prune } from '../../../functions/rollout/prune.ts';
import { indexedSites } from '../../../functions/rollout/sites.ts';
import { clusterFor } from '../../../functions/search/cluster.ts';
import { listSites, readLayout } from '../../../functions/search/generations/layout.ts';
import { createShadow, type ShadowResult } from '../../../functions/search/generations/shadow.ts';
import { readSourceTable } from '../../../functions/sources/read-table.ts';
import { pickSource, sitesOf } from '../../../functions/sources/source.ts';
import { forEachSite, type SiteFlags, withSites } from '../terminal/each-site.ts';
import { withExamples } from '../terminal/options.ts';

export default function shadow(command: Command): void {
  command.description("create a site's shadow index, or prune old generations");
  withExamples(command, 'shadow create -s 48', 'shadow prune -s all --dry-run');
  createVerb(command.command('create'));
  pruneVerb(command.command('prune'));
}

function createVerb(command: Command): void {
  withSites(command, 'say what would be created, but create nothing')
    .description('make a new generation the shadow, seeded with a copy of the live index')
    .option('--empty', 'copy no documents, for a full rebuild')
    .action(() => {
      const flags = command.optsWithGlobals<SiteFlags & { empty?: boolean }>();
      return forEachSite(flags, {
        doing: 'Creating the shadow',
        work: (settings, site) => checkSite(settings, site).then(() => createShadow(settings, site, flags)),
        describe: describeShadow,
        sites: sitesToCreate,
      });
    });
  withExamples(command, 'shadow create -c config.ini -s 48', 'shadow create -c config.ini -s all --empty');
}

/** A range also takes the sites of the source table that have no index yet. */
async function sitesToCreate({ search, sources }: Settings, wanted: Sites): Promise<number[]> {
  if (wanted === 'all') return indexedSites(search, wanted);
  return chooseSites(wanted, 'an index or a row in the source table', async () => [
    ...(await listSites(clusterFor(search))),
    ...sitesOf(await readSourceTable(sources)),
  ]);
}

/** Checks a site without indices against the source table. The shadow of a mistyped site would never be pruned. */
async function checkSite({ search, sources }: Settings, site: number): Promise<void> {
  const { live, generations } = await readLayout(clusterFor(search), site);
  if (!live && generations.length === 0) pickSource(await readSourceTable(sources), site);
}

function pruneVerb(command: Command): void {
  withSites(command, 'list them, but delete nothing')
    .description('delete the generations that are not the live, shadow or rollback index')
    .option('--shadow', 'also delete the shadow')
    .option('--rollback-index', 'also delete the rollback index; the site can then no longer be rolled back')
    .option('--accept-differences', 'delete those even if they hold months that the live index lacks, or are closed')
    .action(() => {
      const flags = command.optsWithGlobals<SiteFlags & PruneOptions>();
      return forEachSite(flags, {
        doing: 'Pruning',
        work: (settings, site) => prune(settings, site, flags),
        describe: describePrune,
      });
    });
  withExamples(
    command,
    'shadow prune -c config.ini -s all --dry-run',
    'shadow prune -c config.ini -s 48 --rollback-index',
  );
}

function describeShadow({ site, dryRun, shadow, seededFrom, replaced }: ShadowResult): string {
  const content = seededFrom ? `a copy of ${seededFrom}` : 'empty';
  const old = replaced ? ` It replaces ${replaced}, which stays until it is pruned.` : '';
  return `Site ${site}: the shadow ${dryRun ? 'would be' : 'is'} ${shadow}, ${content}.${old}`;
}

function describePrune({ site, dryRun, deleted, keptClosed, removedAliases }: PruneResult): string {
  return [
    `Site ${site}: ${deleted.length ? `${dryRun ? 'would delete' : 'deleted'} ${deleted.join(', ')}` : 'nothing to prune'}.`,
    ...removedAliases.map((alias) => `  ${dryRun ? 'Would remove' : 'Removed'} the alias ${alias}.`),
    ...keptClosed.map((index) => `  ${index} stays, because it is closed. --accept-differences deletes it.`),
  ].join('\n');
}
