import type { Command } from 'commander';
import { logAlerts } from '../../../functions/alerts/catalogue.ts';
import { loadSettings } from '../../../functions/config/settings.ts';
import { isOneSite, type Sites } from '../../../functions/config/sites.ts';
import { type HarvestResult, harvestSites } from '../../../functions/items/harvest/harvest.ts';
import { DEFAULT_LIMITS } from '../../../functions/items/harvest/provider.ts';
import { countOf } from '../../../functions/support/wording.ts';
import { EXIT, exitCodeWithAlerts, formatCounts, printable, printResult } from '../terminal/format.ts';
import { withLog } from '../terminal/log.ts';
import { type ConfigFlags, failOnAlertOption, parseWhole, withConfig, withExamples } from '../terminal/options.ts';
import { sitesOption } from '../terminal/selection.ts';

interface Flags extends ConfigFlags {
  readonly site: Sites;
  readonly url?: string;
  readonly full?: boolean;
  readonly dryRun?: boolean;
  readonly failOnAlert?: boolean;
  readonly maxPages: number;
  readonly maxMinutes: number;
}

export default function harvest(command: Command): void {
  withConfig(command)
    .description("get the items' titles, authors and collections from each repository, by OAI-PMH")
    .addOption(sitesOption().makeOptionMandatory())
    .option('--url <address>', "the site's OAI-PMH address; it is remembered, and by default it is looked for")
    .option('--full', 'ask for every record, and not only for the changes')
    .option('--max-pages <count>', 'stop a site after this many requests', parseWhole, DEFAULT_LIMITS.pages)
    .option('--max-minutes <count>', 'stop a site after this time', parseWhole, DEFAULT_LIMITS.minutes)
    .option('--dry-run', 'find each provider, and store nothing')
    .addOption(failOnAlertOption())
    .action(execute);
  withExamples(
    command,
    'harvest -c config.ini -s 48 --url https://repository.example.edu/oai/request',
    'harvest -c config.ini -s all',
  );
}

async function execute({ configFilePath, site: sites, json, maxPages, maxMinutes, ...options }: Flags): Promise<void> {
  const results = await withLog((log) =>
    harvestSites(loadSettings(configFilePath), sites, {
      ...{ ...options, limits: { pages: maxPages, minutes: maxMinutes } },
      progress: log.progress,
      onResult: (result) => {
        const { site, alerts, error } = result;
        log.progress('');
        if (!json && !error && result.status !== 'skipped') console.log(printable(describe(result)));
        logAlerts(log, alerts);
        if (error) log.error(`Site ${site}: ${error.message}`, { site });
      },
    }),
  );
  const skipped = results.filter(({ status }) => status === 'skipped').map(({ site }) => site);
  if (json) printResult(isOneSite(sites) ? results[0] : results, true, String);
  else if (skipped.length > 0) {
    const which = `${countOf(skipped.length, 'site')} (${skipped.join(', ')})`;
    console.log(`Skipped ${which}: aggregators, or with no url in the source table. Give an address with --url.`);
  }
  const code = results.some(({ status }) => status === 'failed') ? EXIT.failed : EXIT.done;
  process.exitCode = exitCodeWithAlerts(code, results.flatMap(({ alerts }) => alerts).length, options);
}

function describe(result: HarvestResult): string {
  const { site, url, isFound, from, resumed, items = 0, added = 0, changed = 0, deleted = 0, collections = 0 } = result;
  const start = `Site ${site}: ${isFound ? 'found the provider at ' : ''}${url}.`;
  const scope = from ? `the changes since ${from.slice(0, 10)}` : 'every record';
  if (result.status === 'dry-run') return `${start} It answers, and a harvest would ask for ${scope}.`;
  const goneOn = resumed ? `, going on after ${countOf(resumed, 'saved record')}` : '';
  const stored = `${countOf(items, 'item')} and ${countOf(collections, 'collection')} are stored`;
  return `${start} Asked for ${scope}${goneOn}: ${formatCounts({ new: added, changed, deleted })}. ${stored}.`;
}
