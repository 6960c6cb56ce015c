import type { Ini } from '../../config/ini.ts';
import { readMatomoSettings } from '../../config/matomo.ts';
import type { Settings } from '../../config/settings.ts';
import { sampleIdentifiers } from '../../export/identifiers.ts';
import { MANIFEST_FOLDER } from '../../export/manifest.ts';
import {
  describeMissingColumn,
  identifierSource,
  type Matomo,
  missingIndexWarnings,
  withMatomo,
} from '../../export/matomo.ts';
import { readSourceTable } from '../../sources/read-table.ts';
import { pickSource, type Source, sitesOf } from '../../sources/source.ts';
import { openStore } from '../../storage/open-store.ts';
import { messageOf } from '../../support/errors.ts';
import { countOf, percent } from '../../support/wording.ts';
import type { Examination, Finding } from './examination.ts';

/** Checks the connection, the columns, and each site's identifiers. It comes after the check of the lake. */
export async function examineMatomo(
  { findings }: Examination,
  { ini, file, settings }: { ini: Ini; file: string; settings: Settings },
  site: number | undefined,
): Promise<void> {
  const lake = await openStore(settings.lake.events);
  const holds = (prefix: string): Promise<boolean | undefined> =>
    lake.listLevel(prefix).then(
      ({ files, folders }) => files.length + folders.length > 0,
      () => undefined,
    );
  const isLakeEmpty = (await holds('idsite=')) === false;
  // The section may belong to another exporter, which runs on another computer.
  const fault = isLakeEmpty || (await holds(MANIFEST_FOLDER)) ? 'failed' : 'warning';
  // Another check reports a source table that cannot be read.
  const rows = await readSourceTable(settings.sources).catch(() => []);

  const lakeFinding = findings.findIndex(({ check, status }) => check === 'lake' && status === 'failed');
  if (isLakeEmpty && lakeFinding !== -1) {
    findings[lakeFinding] = {
      check: 'lake',
      status: 'warning',
      detail: `${settings.lake.events} is empty. Run: usage-stats export -s all`,
    };
  }
  try {
    await withMatomo(readMatomoSettings(ini, file), async (matomo) => {
      const { database, host, tls } = matomo.database.settings;
      const detail = `${database} at ${host} can be read${tls ? ' over TLS' : ''}, and its tables "${matomo.prefix}log_…" have the columns`;
      findings.push({ check: 'matomo', status: 'ok', detail });
      for (const warning of missingIndexWarnings(matomo))
        findings.push({ check: 'matomo', status: 'warning', detail: warning });
      for (const one of sitesOf(rows).filter((known) => known === (site ?? known))) {
        const check = 'matomo identifiers';
        try {
          findings.push({ check, ...(await checkIdentifiers(matomo, pickSource(rows, one), settings)) });
        } catch (error) {
          findings.push({ check, status: fault, detail: messageOf(error) });
        }
      }
    });
  } catch (error) {
    const remark = fault === 'failed' ? '' : ' Only "usage-stats export" needs it.';
    findings.push({ check: 'matomo', status: fault, detail: messageOf(error) + remark });
  }
}

async function checkIdentifiers(
  matomo: Matomo,
  source: Source,
  { quality, rules }: Settings,
): Promise<Omit<Finding, 'check'>> {
  const { site } = source;
  const column = await identifierSource(matomo, source);
  const { events, columns, best } = await sampleIdentifiers(matomo, site);
  const warning = (detail: string): Omit<Finding, 'check'> => ({ status: 'warning', detail });
  if (events === 0)
    return warning(`Site ${site} has no events in Matomo. Check its site_id in the source table, and its tracker.`);

  const filled = columns.get(column)?.filled ?? 0;
  const share = `${percent(filled / events)} of the latest ${countOf(events, 'event')} of site ${site} have an identifier in ${column}`;
  if (1 - filled / events <= quality.maxNoIdentifierShare && (!best || best === column || columns.get(column)?.oai)) {
    return { status: 'ok', detail: share };
  }
  if (best && best !== column) {
    return warning(`${share}, and the OAI identifiers are in ${best}. Set [MATOMO_DB] IDENTIFIER_${site} = ${best}.`);
  }
  if (rules.recoverFromUrl && source.type === 'R')
    return { status: 'ok', detail: `${share}; RECOVER_FROM_URL is on for the rest` };
  if (!columns.has(column)) return warning(`${share}. ${describeMissingColumn(column, site)}`);
  // Pages that show no item, such as searches, have no identifier.
  if (filled > 0) return { status: 'ok', detail: `${share}; the others are not counted` };
  const plugin = column.startsWith('custom_var') ? 'CustomVariables' : 'CustomDimensions';
  return warning(
    `${share}, so nothing is counted. Check that Matomo's ${plugin} plugin is active, and that the tracker sends the OAI ` +
      'identifier with page scope. If the URLs hold handles, [IDENTIFIERS] RECOVER_FROM_URL = true takes them from there.',
  );
}
