import type { Command } from 'commander';
import { loadSettings, type Settings } from '../../../functions/config/settings.ts';
import { isOneSite, type Sites } from '../../../functions/config/sites.ts';
import { indexedSites } from '../../../functions/rollout/sites.ts';
import { ExpectedError, messageOf } from '../../../functions/support/errors.ts';
import { trackProgress } from '../../../functions/support/log.ts';
import { EXIT, printResult } from './format.ts';
import { type Log, withLog } from './log.ts';
import { type ConfigFlags, withConfig } from './options.ts';
import { sitesOption } from './selection.ts';

export interface SiteFlags extends ConfigFlags {
  readonly site: Sites;
  readonly dryRun?: boolean;
  readonly debug?: boolean;
}

export interface SiteVerb<Result> {
  /** The start of the progress line, such as "Comparing". */
  readonly doing: string;
  work(settings: Settings, site: number, log: Log): Promise<Result>;
  describe(result: Result): string;
  /** By default, "all" and a range mean the sites that have an index. */
  sites?(settings: Settings, wanted: Sites): Promise<number[]>;
}

export const withSites = (command: Command, dryRun: string): Command =>
  withConfig(command).addOption(sitesOption().makeOptionMandatory()).option('--dry-run', dryRun);

/** For a verb that changes nothing. */
export const withSitesToRead = (command: Command): Command =>
  withConfig(command)
    .addOption(sitesOption().default('all'))
    .option('--dry-run', 'has no effect, because this command only reads');

/** Continues after a site fails. With `--json`, prints an object for one site and an array for several. */
export async function forEachSite<Result>(flags: SiteFlags, verb: SiteVerb<Result>): Promise<void> {
  const settings = loadSettings(flags.configFilePath);
  const results: unknown[] = [];
  await withLog(async (log) => {
    const sites = await (verb.sites?.(settings, flags.site) ?? indexedSites(settings.search, flags.site));
    if (sites.length === 0 && !flags.json) process.stdout.write('This command applies to none of the sites.\n');
    const onDone = trackProgress(log, verb.doing, sites);
    for (const site of sites) {
      try {
        const result = await verb.work(settings, site, log);
        log.progress('');
        results.push(result);
        if (!flags.json) printResult(result, false, verb.describe);
      } catch (error) {
        const { name, stack } = error instanceof Error ? error : new Error();
        const message = messageOf(error);
        const namesSite = error instanceof ExpectedError && new RegExp(`site ${site}\\b`, 'i').test(message);
        log.error(namesSite ? message : `Site ${site}: ${message}`, { site, ...(flags.debug && { stack }) });
        results.push({ site, error: { name, message } });
        process.exitCode = EXIT.failed;
      }
      onDone(site);
    }
  });
  if (flags.json) printResult(isOneSite(flags.site) ? results[0] : results, true, String);
}
