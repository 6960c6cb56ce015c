// `usage-stats init --matomo`: a config and a source table for one computer, from what a Matomo holds.

import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import pMap from 'p-map';
import { Ini } from '../config/ini.ts';
import type { Level } from '../config/level.ts';
import { PASSWORD_VARIABLE, readMatomoSettings } from '../config/matomo.ts';
import { parseSourceUri } from '../config/source-uri.ts';
import { identifierColumn } from '../lake/columns.ts';
import { ConfigError, InputError, orUndefined } from '../support/errors.ts';
import { range } from '../support/lists.ts';
import { packagePath } from '../support/release.ts';
import { BYTE_ORDER_MARK, csvLine } from '../support/text/spreadsheet.ts';
import { commonPrefix, sampleIdentifiers, sendsItemCountries } from './identifiers.ts';
import { type Matomo, withMatomo } from './matomo.ts';

export const SOURCES_FILE = 'sources.csv';

export interface FoundSite {
  readonly site: number;
  readonly name: string;
  readonly url: string;
  readonly type: Level;
  readonly country: string;
  readonly prefix: string;
  /** The column of its identifiers, if it sends any. */
  readonly column: string | undefined;
}

export interface SetUp {
  readonly config: string;
  readonly sources: string;
  readonly sites: readonly FoundSite[];
}

export const UNKNOWN_COUNTRY = 'XX';
const URL_FORM = 'Write --matomo as mysql://USER@HOST:PORT/DATABASE';

/** The keys of `[MATOMO_DB]`, by their options in the address. */
const URL_OPTIONS = ['ssl', 'ssl_ca', 'ssl_cert', 'ssl_key', 'ssl_verify_identity', 'table_prefix'];

type Keys = Readonly<Record<string, string | number | undefined>>;

export async function setUpFor(url: string, configFile: string, country: string | undefined): Promise<SetUp> {
  const connection = connectionKeys(url);
  // Reading the section back shows that the file will work.
  const server = readMatomoSettings(new Ini(section('MATOMO_DB', connection), '--matomo'), configFile);
  const sites = await withMatomo(server, (matomo) => findSites(matomo, country));
  if (sites.length === 0) throw new ConfigError(`The Matomo in ${server.database} has no site yet. Add one there.`);

  const places = sites.filter(({ column, type }) => column && column !== identifierColumn(type));
  const identifiers = Object.fromEntries(places.map(({ site, column }) => [`IDENTIFIER_${site}`, column]));
  const header = 'site_id,name,url,type,country_iso,identifier_prefix,identifier_map_type\r\n';
  const rows = sites.map(({ site, name, url, type, country, prefix }) =>
    csvLine([site, name, url, type, country, prefix, 0]),
  );
  return {
    config: configText({ ...connection, ...identifiers }),
    sources: BYTE_ORDER_MARK + header + rows.join(''),
    sites,
  };
}

/** No error shows the address, because it may hold a password. */
function connectionKeys(url: string): Keys {
  const server = /^(mysql|mariadb)\b/.test(url) ? orUndefined(() => parseSourceUri(url, '.')) : undefined;
  if (!server || !('host' in server) || !server.username || !server.database) throw new InputError(`${URL_FORM}.`);
  const query = [...new URLSearchParams(/\/[^/?@]*\?([^@]*)$/.exec(url)?.[1])].filter(
    ([name]) => name !== 'unix_socket',
  );
  if (query.some(([name]) => !URL_OPTIONS.includes(name))) {
    throw new InputError(`${URL_FORM}. After a ?, it takes unix_socket, ${URL_OPTIONS.join(', ')}.`);
  }
  const isPath = (name: string): boolean => /^ssl_(ca|cert|key)$/.test(name);
  return {
    HOST: server.options.unix_socket ?? server.host,
    PORT: server.port,
    USERNAME: server.username,
    PASSWORD: server.password,
    DATABASE: server.database,
    ...Object.fromEntries(query.map(([name, value]) => [name.toUpperCase(), isPath(name) ? resolve(value) : value])),
  };
}

const section = (name: string, keys: Keys, comment?: string): string =>
  [
    `[${name}]`,
    ...(comment ? [`# ${comment}`] : []),
    ...Object.entries(keys).flatMap(([key, value]) =>
      value === undefined ? [] : `${key} = ${String(value).replaceAll('%', '%%')}`,
    ),
    '\n',
  ].join('\n');

/** The example's rules, and sections of our own for the rest. */
function configText(matomo: Keys): string {
  const example = readFileSync(packagePath('config.example.ini'), 'utf8').split(/^(?=\[)/m);
  const fromExample = (...names: string[]): string[] =>
    example.filter((text) => names.some((name) => text.startsWith(`[${name}]`)));
  return [
    '# A comment needs its own line, and a percent sign is written %%. config.example.ini has every setting.\n',
    '# With no [OUTPUT] section, the figures are published to the archive in WORK_PATH, and need no cluster.\n\n',
    section('MATOMO_DB', matomo, `The password can be in the environment variable ${PASSWORD_VARIABLE}.`),
    section('USAGE_STATS_DB', { SQLALCHEMY_DATABASE_URI: SOURCES_FILE }),
    section('S3_STATS', { VISITS_PATH: './lake/visits', EVENTS_PATH: './lake/events' }),
    section('RUNS', { WORK_PATH: './work' }, 'It holds the published figures. Back it up.'),
    section('COUNTER', { METRICS: 'true', PLATFORM_ID: 'repository' }, 'PLATFORM_ID is a short name for your network.'),
    ...fromExample('GENERAL', 'LABELS', 'ROBOTS_FILTER', 'ASSETS_FILTER', 'IDENTIFIERS', 'CRAWLERS'),
  ].join('');
}

async function findSites(matomo: Matomo, country: string | undefined): Promise<FoundSite[]> {
  const table = matomo.otherTable('site');
  // The user may have been granted only the three tables of the log.
  const listed = await matomo.database.rows<[number, string, string, string]>(
    table
      ? `SELECT idsite, name, main_url, timezone FROM ${table} ORDER BY idsite`
      : `SELECT DISTINCT idsite, '' AS name, '' AS url, '' AS zone FROM ${matomo.tables.events} ORDER BY idsite`,
  );
  const describe = async ([site, name, url, zone]: (typeof listed)[number]): Promise<FoundSite> => {
    const { best: column } = await sampleIdentifiers(matomo, site);
    const isAggregator = column === identifierColumn('N');
    const type = isAggregator ? ((await sendsItemCountries(matomo, site)) ? 'L' : 'N') : 'R';
    const prefix = column && !isAggregator ? await commonPrefix(matomo, site, column) : '';
    const found = country?.toUpperCase() ?? countryOfZone(zone) ?? countryOfHost(prefix) ?? UNKNOWN_COUNTRY;
    return {
      site,
      name: unescapeHtml(name),
      url: unescapeHtml(url),
      type,
      country: type === 'L' ? '' : found,
      prefix,
      column,
    };
  };
  return pMap(listed, describe, { concurrency: 1 });
}

const ENTITIES: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', '#039': "'" };

/** Matomo stores a site's name as HTML. */
const unescapeHtml = (text: string | null): string =>
  (text ?? '').replace(/&(amp|lt|gt|quot|#039);/g, (_, name: string) => ENTITIES[name] ?? '');

const LETTERS = range(26).map((at) => String.fromCharCode(65 + at));
const CODES = LETTERS.flatMap((first) => LETTERS.map((second) => first + second));

/** Node 20 has a property for this, and later releases a method. */
function zonesOf(code: string): readonly string[] {
  const locale: Intl.Locale & { timeZones?: string[]; getTimeZones?(): string[] | undefined } = new Intl.Locale(
    `und-${code}`,
  );
  return locale.region === code ? (locale.getTimeZones?.() ?? locale.timeZones ?? []) : [];
}

function countryOfZone(zone: string): string | undefined {
  // Matomo also allows an offset, such as UTC-3.
  const name = orUndefined(() => new Intl.DateTimeFormat('en', { timeZone: zone }).resolvedOptions().timeZone);
  return name && CODES.find((code) => zonesOf(code).includes(name));
}

function countryOfHost(host: string): string | undefined {
  const code = /\.([a-z]{2})$/i.exec(host)?.[1]?.toUpperCase().replace('UK', 'GB');
  return code && zonesOf(code).length > 0 ? code : undefined;
}
