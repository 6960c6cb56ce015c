import type { Rules } from '../config/rules.ts';
import { SearchError } from '../support/errors.ts';
import type { Cluster } from './cluster.ts';
import type { Index } from './indices.ts';
import { siteIndexDefinition } from './indices.ts';

type Fields = Readonly<Record<string, { readonly type?: string; readonly properties?: Fields }>>;

/** Other types that hold the same values and answer the same queries. */
const ALSO_RIGHT: Readonly<Record<string, readonly string[]>> = {
  long: ['integer', 'short', 'unsigned_long', 'double'],
  text: ['keyword'],
};

/**
 * Adds the fields that the index lacks, because OpenSearch would guess their types at the first write, and a type
 * cannot be changed later. Refuses an index in which a field has a wrong type.
 */
export async function completeMapping(
  cluster: Cluster,
  { name: index }: Index,
  site: number,
  rules: Rules,
): Promise<void> {
  const found = await cluster.send<Record<string, { mappings: { properties?: Fields } }>>(
    `look up ${index}`,
    (client) => client.indices.getMapping({ index }),
  );
  const wanted = siteIndexDefinition(cluster.settings, rules).mappings?.properties as Fields;
  const properties = missingFields(wanted, Object.values(found)[0]?.mappings.properties ?? {}, (fault) => {
    throw new SearchError(
      `In ${index}, ${fault}, so nothing was written. "usage-stats shadow create -s ${site}" makes a copy with the right mapping: cut over to that.`,
    );
  });
  if (Object.keys(properties).length === 0) return;
  await cluster.send(`add fields to ${index}`, (client) =>
    client.indices.putMapping({ index, body: { properties } as never }),
  );
}

function missingFields(wanted: Fields, present: Fields, refuse: (fault: string) => never, path = ''): Fields {
  const missing = Object.entries(wanted).flatMap(([name, field]): [string, Fields[string]][] => {
    if (!present[name]) return [[name, field]];
    const { type = 'object', properties = {} } = present[name];
    if (type !== field.type && !ALSO_RIGHT[field.type ?? '']?.includes(type)) {
      refuse(`${path}${name} is mapped as ${type} and not as ${field.type}`);
    }
    const inner = missingFields(field.properties ?? {}, properties, refuse, `${path}${name}.`);
    return Object.keys(inner).length > 0 ? [[name, { ...present[name], properties: inner }]] : [];
  });
  return Object.fromEntries(missing);
}
