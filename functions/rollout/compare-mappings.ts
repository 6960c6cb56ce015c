// Two indices with the same documents give readers different figures if a field has another type or analyzer.

import type { Settings } from '../config/settings.ts';
import { shadowDefinition } from '../search/generations/definition.ts';
import type { SiteIndex } from '../search/generations/layout.ts';
import type { IndexDefinition } from '../search/indices.ts';
import type { Field } from '../search/mapping.ts';
import { fieldsOf, flatFields, typeOf } from '../search/mapping.ts';
import { sortedBy, unique } from '../support/lists.ts';
import type { ComparisonReport, MappingDifference } from './comparison/report.ts';

type Definition = Pick<IndexDefinition, 'mappings'> & { readonly settings?: object | undefined };

interface Described {
  /** For people, as in `text (analyzer: english)`. */
  readonly summary: string;
  /** How its analyzers are defined. */
  readonly analysis: string;
}

const EFFECTS = {
  added: 'Readers can search and sum it only in the candidate.',
  removed: 'Readers can search and sum it only in the baseline.',
  exact: 'An item will match only itself, and a repository all identifiers that start with its prefix.',
  fixed: 'The API can filter, group and sum it as it expects.',
  other: 'Searches on it may match other documents, so readers may see other figures.',
};

/** Adds the differences in mappings to the report. One that config.ini does not ask for fails the comparison. */
export function withMappingDifferences(
  report: ComparisonReport,
  { search, rules }: Settings,
  sides: { baseline: SiteIndex; candidate: SiteIndex },
): ComparisonReport {
  const [before, after] = [describeFields(sides.baseline), describeFields(sides.candidate)];
  const asked = describeFields(shadowDefinition(sides.baseline, search, rules));
  const mappingDifferences = unique([...before.keys(), ...after.keys()]).flatMap((field): MappingDifference[] => {
    const [old, next] = [before.get(field), after.get(field)];
    if (isSame(old, next)) return [];
    const note = old?.summary === next?.summary ? ', defined in another way' : '';
    const values = { field, baseline: old?.summary, candidate: next && next.summary + note };
    // If documents have the field on one side only, the comparison of the documents fails.
    if (!old || !next) return [{ ...values, expected: true, effect: next ? EFFECTS.added : EFFECTS.removed }];
    const expected = isSame(next, asked.get(field));
    const intended = field === 'identifier' && search.exactIdentifiers ? EFFECTS.exact : EFFECTS.fixed;
    return [{ ...values, expected, effect: expected ? intended : EFFECTS.other }];
  });
  const passed = report.passed && mappingDifferences.every(({ expected }) => expected);
  return { ...report, passed, mappingDifferences };
}

const isSame = (a: Described | undefined, b: Described | undefined): boolean =>
  a?.summary === b?.summary && a?.analysis === b?.analysis;

function describeFields(definition: Definition): Map<string, Described> {
  const settings = sortedBy(Object.entries(definition.settings ?? {}), ([name]) => name);
  const describe = (field: Field): Described => {
    const options = sortedBy(Object.entries(field), ([name]) => name).filter(([name]) => name !== 'type');
    const text = options.map(
      ([name, value]) => `${name}: ${typeof value === 'object' ? JSON.stringify(value) : value}`,
    );
    const names = [
      ...options.map(([, value]) => String(value)),
      ...(field.type === 'text' && !field.analyzer ? ['default', 'default_search'] : []),
    ];
    return {
      summary: typeOf(field) + (text.length > 0 ? ` (${text.join(', ')})` : ''),
      analysis: JSON.stringify(analysisOf(names, settings)),
    };
  };
  return new Map([...flatFields(fieldsOf(definition))].map(([path, field]) => [path, describe(field)]));
}

/** Returns the settings that define the named analyzers, and the filters and tokenizers that those name in turn. */
function analysisOf(names: string[], settings: [string, unknown][]): [string, unknown][] {
  const found = settings.filter(
    ([key]) => key.startsWith('index.analysis.') && names.includes(key.split('.')[3] ?? ''),
  );
  const all = unique([...names, ...found.flatMap(([, value]) => String(value).split(/,\s*/))]);
  return all.length > unique(names).length ? analysisOf(all, settings) : found;
}
