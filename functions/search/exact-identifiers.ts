// The analyzers of [OUTPUT] EXACT_IDENTIFIERS. The API finds an item by the phrase `oai:host:article/7`, and a
// repository by the phrase `oai:host*`. Here each phrase is one token, and a document has these tokens:
//
//   oai:host:article/7    oai*    oai:host*    oai:host:article*
//
// So an item matches only itself, and a prefix matches if it ends before a colon or a slash.

/** The longest prefix that can be searched, in parts. `oai:host:10915` has three. */
const MAX_PREFIX_PARTS = 5;
/** Lucene refuses a token of more than 32,766 bytes, and a character takes up to four. */
const MAX_CHARACTERS = 8000;

const prefixPattern = (earlierParts: number): string => `^((?:[^:/]*+[:/]){${earlierParts}}[^:/]++)[:/]`;
const CLEAN_UP = ['trim', 'lowercase', 'identifier_limit'];

export const EXACT_IDENTIFIER_FIELD = {
  type: 'text',
  analyzer: 'exact_identifier',
  search_analyzer: 'exact_identifier_search',
} as const;

/** Flat and in text, as OpenSearch returns settings. */
export const EXACT_IDENTIFIER_SETTINGS: Readonly<Record<string, string | string[]>> = Object.fromEntries(
  Object.entries({
    'analyzer.exact_identifier': { tokenizer: 'keyword', filter: [...CLEAN_UP, 'identifier_and_prefixes'] },
    'analyzer.exact_identifier_search': { tokenizer: 'keyword', filter: [...CLEAN_UP, 'identifier_end_of_prefix'] },
    'filter.identifier_limit': { type: 'truncate', length: String(MAX_CHARACTERS) },
    'filter.identifier_and_prefixes': { type: 'multiplexer', filters: ['identifier_prefixes, identifier_star'] },
    'filter.identifier_prefixes': {
      type: 'pattern_capture',
      preserve_original: 'false',
      patterns: ['^(oai:[^:/]++)$', ...Array.from({ length: MAX_PREFIX_PARTS }, (_, parts) => prefixPattern(parts))],
    },
    'filter.identifier_star': { type: 'pattern_replace', pattern: '\\z', replacement: '*' },
    // A source's identifier_prefix may end in a separator.
    'filter.identifier_end_of_prefix': { type: 'pattern_replace', pattern: '[:/]\\*\\z', replacement: '*' },
  }).flatMap(([part, settings]) =>
    Object.entries(settings).map(([name, value]) => [`index.analysis.${part}.${name}`, value]),
  ),
);
