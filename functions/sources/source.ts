import { LEVELS, type Level } from '../config/level.ts';
import { isListed, namedSites, type SiteList, type Sites } from '../config/sites.ts';
import { ConfigError, InputError } from '../support/errors.ts';
import { unique } from '../support/lists.ts';

/** The only columns that we select. The table also holds `auth_token`, which we must never read. */
const REQUIRED_COLUMNS = [
  'site_id',
  'type',
  'country_iso',
  'identifier_prefix',
  'identifier_map_type',
  'identifier_map_regex',
  'identifier_map_replace',
  'identifier_map_filename',
] as const;

/** `name` and `url` decide no number, so they are not part of `Source`, which is fingerprinted. */
export const SOURCE_COLUMNS = [...REQUIRED_COLUMNS, 'name', 'url'] as const;

/** A table may lack those two, or the user may have no right to read them. The first query that works is used. */
export const SOURCE_QUERIES = [['name', 'url'], ['name'], ['url'], []].map(
  (optional) => `SELECT ${[...REQUIRED_COLUMNS, ...optional].join(', ')} FROM source`,
);

export type SourceRow = Readonly<Record<(typeof SOURCE_COLUMNS)[number], string>>;

export type IdentifierMapping =
  | { readonly mode: 'normalise' }
  | { readonly mode: 'replace'; readonly pattern: string; readonly replacement: string }
  | { readonly mode: 'look-up'; readonly file: string };

export interface Source {
  readonly site: number;
  readonly type: Level;
  readonly country: string;
  readonly identifierPrefix: string;
  readonly mapping: IdentifierMapping;
}

/** Keeps the columns that we use, as text. A null becomes the empty string. */
export const toSourceRow = (record: Readonly<Record<string, unknown>>): SourceRow =>
  Object.fromEntries(SOURCE_COLUMNS.map((column) => [column, String(record[column] ?? '')])) as SourceRow;

export const rowsOfSite = (rows: readonly SourceRow[], site: number): SourceRow[] =>
  rows.filter((row) => row.site_id.trim() && Number(row.site_id) === site);

/** The site's name on one line, or undefined if the table has none. */
export const sourceName = (rows: readonly SourceRow[], site: number): string | undefined =>
  rowsOfSite(rows, site)[0]?.name.replace(/\s+/g, ' ').trim() || undefined;

/** Every site that the table names, in order. */
export const sitesOf = (rows: readonly SourceRow[]): number[] =>
  unique(rows.filter((row) => row.site_id.trim()).map((row) => Number(row.site_id)))
    .filter(Number.isInteger)
    .sort((a, b) => a - b);

/** A range takes the sites that the table has. A named site must exist, unless `warn` is given and others do. */
export function existingSites(rows: readonly SourceRow[], wanted: Sites, warn?: (message: string) => void): number[] {
  const known = sitesOf(rows).filter((site) => isListed(site, wanted));
  if (wanted === 'all' && known.length === 0) {
    throw new ConfigError('The source table has no site. Add a row with a site_id.');
  }
  const unknown = known.length > 0 ? namedSites(wanted).filter((site) => !known.includes(site)) : [wanted].flat();
  const message = unknownSites(unknown);
  if (known.length === 0 || (unknown.length > 0 && !warn)) throw new InputError(message);
  if (unknown.length > 0) warn?.(message);
  return known;
}

const unknownSites = (sites: SiteList): string =>
  `Unknown site ${sites.join(', ')}: no row of the source table has that site_id.`;

/** Checks only the site's own row, so that one bad row does not stop the other sites. */
export function pickSource(rows: readonly SourceRow[], site: number): Source {
  const [source, ...others] = rowsOfSite(rows, site).map((row) => toSource(row, site));
  if (!source) throw new ConfigError(unknownSites([site]));
  if (others.some((other) => JSON.stringify(other) !== JSON.stringify(source))) {
    throw new ConfigError(`The source table has rows with site_id ${site} that disagree. Keep one.`);
  }
  return source;
}

function toSource(row: SourceRow, site: number): Source {
  const refuse = (fault: string): never => {
    throw new ConfigError(`The source row of site ${site} ${fault}. Correct it in the source table.`);
  };
  const need = (column: keyof SourceRow): string => row[column] || refuse(`has no ${column}`);
  const type =
    LEVELS.find((level) => level === row.type.trim().toUpperCase()) ?? refuse(`has type "${row.type}", not R, N or L`);

  const mapping = (): IdentifierMapping => {
    switch (Number(row.identifier_map_type)) {
      case 0:
        return { mode: 'normalise' };
      case 1:
        return { mode: 'replace', pattern: need('identifier_map_regex'), replacement: row.identifier_map_replace };
      case 2:
        return { mode: 'look-up', file: need('identifier_map_filename').trim() };
      default:
        return refuse(`has identifier_map_type "${row.identifier_map_type}", not 0, 1 or 2`);
    }
  };
  return {
    site,
    type,
    country: (type === 'L' ? row.country_iso : need('country_iso')).trim(),
    identifierPrefix: row.identifier_prefix.trim(),
    mapping: mapping(),
  };
}
