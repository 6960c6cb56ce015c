import type { Rules } from '../../config/rules.ts';
import type { SearchSettings } from '../../config/search-settings.ts';
import { type IndexDefinition, siteIndexDefinition } from '../indices.ts';
import type { SiteIndex } from './layout.ts';

/** What OpenSearch sets by itself, or what tells of one index's past. */
const NOT_INHERITED =
  /^index\.(uuid|version|creation_date|provided_name|blocks|history|resize|shrink|verified_before_close|remote_store|replication|routing\.allocation\.initial_recovery)(\.|$)/;

export const definitionLike = ({ settings, mappings }: SiteIndex): IndexDefinition => ({
  settings: Object.fromEntries(Object.entries(settings).filter(([name]) => !NOT_INHERITED.test(name))),
  mappings,
});

/** Like the live index too, but a rebuild is the chance to mend a field that is missing or has the wrong type. */
export function rebuildDefinition(live: SiteIndex | undefined, search: SearchSettings, rules: Rules): IndexDefinition {
  const standard = siteIndexDefinition(search, rules);
  if (!live) return standard;
  const own = live.mappings.properties ?? {};
  const mended = Object.entries(standard.mappings?.properties ?? {}).filter(
    ([field, { type }]) => own[field]?.type !== type,
  );
  const properties = { ...own, ...Object.fromEntries(mended) };
  return { ...definitionLike(live), mappings: { ...live.mappings, properties } };
}
