// Every check that can raise an alert. Its name is stable: logs, JSON, metrics, the report page and the manual use it.

import { type Period, periodLabel } from '../config/period.ts';
import type { RunLog } from '../support/log.ts';

interface Entry {
  readonly meaning: string;
  /** It loses nothing. COMMAND stands for the command. */
  readonly remedy: string;
  /** It ends the alert. SITE, PERIOD and ID stand for those of the alert. */
  readonly command?: string;
  /** The CloudWatch metric that counts it, if that is not `QualityBreaches`. */
  readonly metric?: 'UnusualZeroDocuments' | 'ParityDifferences';
  /** It says nothing about the published figures, so the report page leaves it out. */
  readonly isForOperator?: true;
}

const EXPORT_AGAIN = 'Export those days again.';
const RESTART = 'If the tracker or the exporter stopped, start it, and export the missing days.';
const RESTORE = 'history restore -s SITE --period PERIOD --id ID';

export const CATALOGUE = {
  robots: {
    meaning: 'The robot rule dropped a large share of the events.',
    remedy: 'They are not counted, so do nothing unless real readers are among them.',
  },
  crawlers: {
    meaning: "The crawlers' share of the events differs from the site's usual share.",
    remedy: 'After a rise, exempt any real readers that "usage-stats crawlers" shows. After a fall, run doctor.',
  },
  'no-identifier': {
    meaning: 'Many events have no identifier.',
    remedy: 'Fix the tracker. RECOVER_FROM_URL = true finds identifiers in the URLs.',
  },
  'no-visit': { meaning: 'Events have no visit, as after an unfinished export.', remedy: EXPORT_AGAIN },
  'no-events': { meaning: 'Days have visits but no events, as after an unfinished export.', remedy: EXPORT_AGAIN },
  'repeated-visits': {
    meaning: 'Many visits are in the lake twice.',
    remedy: 'Check that the exporter runs only once for each day.',
  },
  'off-prefix': {
    meaning: "Many items lie outside the source's identifier_prefix, so the API does not find them.",
    remedy: 'Map the identifiers or correct identifier_prefix. If a letter follows the prefix, set EXACT_IDENTIFIERS.',
  },
  'outside-period': {
    meaning: "Many events have a time outside their folder's period.",
    remedy: 'Export both periods by UTC time. If the folders follow local time, raise MAX_OUTSIDE_PERIOD_SHARE.',
  },
  'stray-files': {
    meaning: 'Parquet files lie in no valid period, so no run counts them.',
    remedy: 'Move each file into its period, or start its name with _ if it is not data.',
  },
  'run-time': {
    meaning: 'A run was slow.',
    remedy: 'See stepMs in run.json: for Count, "usage-stats advise"; for Write, the load on the cluster.',
  },
  'no-documents': {
    meaning: 'A period gave no documents, which is unusual for its site.',
    remedy: RESTART,
    metric: 'UnusualZeroDocuments',
  },
  zero: { meaning: 'A metric is zero, which is unusual for the site.', remedy: RESTART },
  collapse: { meaning: "A metric fell far below the site's usual rate.", remedy: RESTART },
  spike: {
    meaning: "A metric rose far above the site's usual rate.",
    remedy: '"usage-stats report" shows the top items and countries, and "usage-stats crawlers" shows any crowds.',
  },
  silent: { meaning: 'No events have arrived for some days.', remedy: RESTART },
  'export-setup': {
    meaning: 'Matomo lacks a column or an index that the export needs, or a setting does not suit the export.',
    remedy: 'The export goes on, so make that change when you can.',
    isForOperator: true,
  },
  'two-exporters': {
    meaning: 'Another exporter wrote days that this export had written.',
    remedy: 'Use one exporter. Our files get a _ before their names, so that no run counts them.',
    isForOperator: true,
  },
  'harvest-incomplete': {
    meaning: 'A provider failed to send some records, or the names of its collections.',
    remedy: 'Every stored item is kept. When the provider works again, COMMAND gets the rest.',
    command: 'harvest -s SITE',
    isForOperator: true,
  },
  'items-damaged': {
    meaning: 'A file of harvested items was missing or damaged, so everything was harvested again.',
    remedy: 'Check the disk.',
    isForOperator: true,
  },
  'unknown-items': {
    meaning: 'A report found that much of the usage belongs to items that no harvest and no file describes.',
    remedy: "If the identifiers differ in form, correct the site's mapping or the file of items. Then run COMMAND.",
    command: 'harvest -s SITE',
  },
  parity: {
    meaning: "A site's shadow differs from its live index.",
    remedy: 'Read the causes in the report. Readers still see the live index.',
    metric: 'ParityDifferences',
    isForOperator: true,
  },
  kept: {
    meaning: 'A count was not published, because the lake has lost rows of the period.',
    remedy:
      'Put the raw data back, or keep the published figures with COMMAND. ' +
      'To publish the count, which can be undone, run that period with --allow-shrink.',
    command: 'history accept -s SITE --period PERIOD',
  },
  'folder-kept': {
    meaning: 'A count was not written to the folder of --out, because the lake has lost rows of the period.',
    remedy: 'Put the raw data back, or name another folder with --out.',
    isForOperator: true,
  },
  'other-rules': {
    meaning: 'An old period has new events or damage, but it was counted with other rules or by day.',
    remedy: 'To count it again as the config says now, run COMMAND. That can be undone.',
    command: 'run -s SITE --period PERIOD',
    isForOperator: true,
  },
  'other-level': {
    meaning: 'A period is stored under two levels, so readers may count it twice.',
    remedy: 'If no -t asked for the other level, remove it with COMMAND. That can be undone.',
    command: 'run -s SITE --period PERIOD --allow-shrink',
  },
  'stored-by-day': {
    meaning: 'A dry run found months that are stored by day, and would be stored whole.',
    remedy: 'To keep days, add --grain day or set [RUNS] GRAIN = day.',
    isForOperator: true,
  },
  'put-back': {
    meaning: 'The index differed from the published version, which was put back. The archive has what was found.',
    remedy: 'If the change was deliberate, publish it with COMMAND.',
    command: RESTORE,
    isForOperator: true,
  },
  'index-emptied': {
    meaning: 'A month was gone from the index, and was put back from the archive.',
    remedy: 'To remove a month on purpose, delete its documents and then run "usage-stats history accept".',
    isForOperator: true,
  },
  'not-in-index': {
    meaning: 'Published months are gone from an index that the pandas job owns, so the sweep does not write to it.',
    remedy: 'To put them back, run COMMAND.',
    command: RESTORE,
    isForOperator: true,
  },
  'archive-damaged': {
    meaning: 'A file of the archive was missing or had a wrong checksum.',
    remedy: 'Check the disk. What could not be made again can be copied back from a backup of the archive.',
    isForOperator: true,
  },
  'version-lost': {
    meaning: 'The index differs from the published version, and the archive has no sound copy of that version.',
    remedy:
      'The sweep counts the month again if the lake has it. If not, copy the archive back from a backup, ' +
      'and publish the version with "usage-stats history restore".',
    isForOperator: true,
  },
} as const satisfies Record<string, Entry>;

export type Check = keyof typeof CATALOGUE;

/** The checks that the report page explains, in its three languages. */
export type ReadersCheck = {
  [Name in Check]: (typeof CATALOGUE)[Name] extends { isForOperator: true } ? never : Name;
}[Check];

/** An old run record may name a check that no longer exists. */
export const isForReaders = (alert: Alert): alert is Alert & { check: ReadersCheck } =>
  alert.check in CATALOGUE && !(CATALOGUE[alert.check] as Entry).isForOperator;

export const metricOf = (check: Check): string => (CATALOGUE[check] as Entry).metric ?? 'QualityBreaches';

export interface Alert {
  readonly check: Check;
  /** What was found, and then the remedy. */
  readonly message: string;
  /** The remedy's command, if it is one. */
  readonly command?: string | undefined;
  readonly site?: number | undefined;
  readonly period?: string | undefined;
}

export interface Place {
  readonly site?: number | undefined;
  /** What the command's `-s` takes, if that is not `site`. */
  readonly remedySite?: number | 'all';
  /** A period, or a range as `--period` takes it. */
  readonly period?: Period | string | undefined;
  /** A version's id. */
  readonly id?: string | undefined;
  /** The alert is about the site's shadow, so its command must be too. */
  readonly isShadow?: boolean | undefined;
}

/** Without a place, the words SITE, PERIOD and ID stay, as the manual shows them. */
export function remedyOf(check: Check, place: Place = {}): { remedy: string; command: string | undefined } {
  const entry: Entry = CATALOGUE[check];
  const values: Record<string, unknown> = {
    SITE: place.remedySite ?? place.site,
    PERIOD: labelOf(place),
    ID: place.id,
  };
  // The archive works with whole months.
  if (entry.command?.startsWith('history')) values.PERIOD = labelOf(place)?.replace(/^(\d+-\d+)-\d+$/, '$1');
  const filled = entry.command?.replace(/SITE|PERIOD|ID/g, (name) => String(values[name] ?? name));
  const command = filled && `usage-stats ${filled}${place.isShadow ? ' --shadow' : ''}`;
  return { remedy: entry.remedy.replace('COMMAND', `"${command}"`), command };
}

const labelOf = ({ period }: Place): string | undefined => (typeof period === 'object' ? periodLabel(period) : period);

export function alertOf(check: Check, finding: string, place: Place = {}): Alert {
  const { remedy, command } = remedyOf(check, place);
  return { check, message: `${finding} ${remedy}`, command, site: place.site, period: labelOf(place) };
}

export function logAlerts(log: RunLog, alerts: readonly Alert[], fields: object = {}): void {
  for (const { check, message, site, period } of alerts) {
    log.warn(`Quality alert: ${message}`, { site, period, ...fields, check });
  }
}
