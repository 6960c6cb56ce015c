import type { Command } from 'commander';
import {
  type RollbackOptions,
  type RollbackResult,
  rollback as rollBack,
} from '../../../functions/rollout/rollback.ts';
import { indexedSites } from '../../../functions/rollout/sites.ts';
import { forEachSite, type SiteFlags, withSites } from '../terminal/each-site.ts';
import { withExamples, withOlderTo } from '../terminal/options.ts';

const VERBS = { done: 'now see', 'already-done': 'already see', 'dry-run': 'would see' };

export default function rollback(command: Command): void {
  withSites(withOlderTo(command, 'index'), 'say what would happen, but change nothing')
    .description('switch the readers back to the index from before the cutover, and put the site in shadow mode')
    .option('--index <name>', 'switch to an older, retired generation that "status" lists')
    .action(() => {
      const flags = command.optsWithGlobals<SiteFlags & RollbackOptions & { index?: string }>();
      return forEachSite(flags, {
        doing: 'Rolling back',
        work: (settings, site, log) =>
          rollBack(settings, site, { ...flags, to: flags.index, onWait: (message) => log.warn(message, { site }) }),
        describe,
        sites: ({ search }, wanted) => indexedSites(search, wanted, 'rollback'),
      });
    });
  withExamples(command, 'rollback -c config.ini -s 48 --dry-run', 'rollback -c config.ini -s all');
}

function describe({ site, status, live, withdrawn, onlyAfterCutover, changedMonths }: RollbackResult): string {
  const list = (periods: readonly string[]): string => periods.join(', ') || 'none';
  const headline = `Site ${site}: readers ${VERBS[status]} ${live}, with the site in shadow mode.`;
  if (!withdrawn) return headline;
  return [
    headline,
    `  Written only after the cutover, to ${withdrawn}: ${list(onlyAfterCutover)}`,
    `  Months with other figures there: ${list(changedMonths)}`,
    ...(onlyAfterCutover.length + changedMonths.length > 0 ? ['  Run these periods again with the pandas job.'] : []),
  ].join('\n');
}
