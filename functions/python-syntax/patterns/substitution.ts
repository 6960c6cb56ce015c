import { checkTranslatable, mayPreferEmpty } from './javascript-differences.ts';
import { javascriptSource } from './javascript-source.ts';
import { parsePattern } from './parse-pattern.ts';
import { parseReplacement, type Replacement } from './parse-replacement.ts';
import { mayBeEmpty, type PatternNode } from './tree.ts';

/** A JavaScript replacement string can name groups only up to `$99`. */
const LAST_NATIVE_GROUP = 99;

/** Python's `re.sub(pattern, replacement, text)` as a function of `text`. */
export function compileSubstitution(pattern: string, replacement: string): (text: string) => string {
  const parsed = parsePattern(pattern);
  const { root, groupCount } = parsed;
  const parts = parseReplacement(replacement, parsed);
  const groups = parts.filter((part) => typeof part === 'number');
  checkTranslatable(root, groups);

  // V8 finds empty matches between the halves of a surrogate pair, where neither a character nor the end follows.
  const regex = new RegExp(javascriptSource(root) + (mayBeEmpty(root) ? '(?=[^]|$)' : ''), 'gu');
  if (mayPreferEmpty(root) || groupCount > LAST_NATIVE_GROUP) return matchByMatch(root, regex, parts);
  const template = parts.map(nativeTemplate).join('');
  return (text) => text.replace(regex, template);
}

function nativeTemplate(part: string | number): string {
  if (typeof part === 'string') return part.split('$').join('$$');
  return part === 0 ? '$&' : `$${String(part).padStart(2, '0')}`;
}

/** After an empty match JavaScript advances, but Python first looks for a longer match at the same place. */
function matchByMatch(root: PatternNode, regex: RegExp, parts: Replacement): (text: string) => string {
  // Group 1 is the rest of the text, which follows the match only if the match is empty.
  const longer = new RegExp(`(?=([^]*))${javascriptSource(root, 1)}(?!\\1)`, 'uy');
  const expand = (match: RegExpExecArray, groupsBefore: number): string =>
    parts.map((part) => (typeof part === 'string' ? part : (match[part && part + groupsBefore] ?? ''))).join('');

  return (text) => {
    let result = '';
    let copied = 0;
    regex.lastIndex = 0;
    for (let match = regex.exec(text); match; match = regex.exec(text)) {
      result += text.slice(copied, match.index) + expand(match, 0);
      copied = regex.lastIndex;
      if (match[0]) continue;
      longer.lastIndex = copied;
      const retry = longer.exec(text);
      if (retry) {
        result += expand(retry, 1);
        copied = regex.lastIndex = longer.lastIndex;
      } else {
        regex.lastIndex += (text.codePointAt(copied) ?? 0) > 0xffff ? 2 : 1;
      }
    }
    return result + text.slice(copied);
  };
}
