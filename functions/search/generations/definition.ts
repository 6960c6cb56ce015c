import type { Rules } from '../../config/rules.ts';
import type { SearchSettings } from '../../config/search-settings.ts';
import { type IndexDefinition, siteIndexDefinition } from '../indices.ts';
import type { SiteIndex } from './layout.ts';

/** Settings that OpenSearch sets by itself, or that describe the history of one index. */
const NOT_INHERITED =
  /^index\.(uuid|version|creation_date|provided_name|blocks|history|resize|shrink|verified_before_close|remote_store|replication|routing\.allocation\.initial_recovery)(\.|$)/;

export const definitionLike = ({ settings, mappings }: SiteIndex): IndexDefinition => ({
  settings: Object.fromEntries(Object.entries(settings).filter(([name]) => !NOT_INHERITED.test(name))),
  mappings,
});

/** Returns the live index's definition, and fixes each field that is missing or has the wrong type. */
export function rebuildDefinition(live: SiteIndex | undefined, search: SearchSettings, rules: Rules): IndexDefinition {
  const standard = siteIndexDefinition(search, rules);
  if (!live) return standard;
  const own = live.mappings.properties ?? {};
  const fixed = Object.entries(standard.mappings?.properties ?? {}).filter(
    ([field, { type }]) => own[field]?.type !== type,
  );
  const properties = { ...own, ...Object.fromEntries(fixed) };
  return { ...definitionLike(live), mappings: { ...live.mappings, properties } };
}
