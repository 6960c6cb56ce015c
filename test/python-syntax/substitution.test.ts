import { describe, expect, it } from 'vitest';
import { compileSubstitution } from '../../functions/python-syntax/patterns/substitution.ts';
import { ConfigError } from '../../functions/support/errors.ts';

describe('a substitution', () => {
  // The last column is what Python 3.11's re.sub returns.
  it.each([
    ['^oai:(?P<host>[^:]+):(\\d+)$', 'oai:\\g<host>:x/\\2', 'oai:r.example:7', 'oai:r.example:x/7'],
    ['a', 'b', 'banana', 'bbnbnb'],
    ['(a)', '\\g<1>0\\g<0>', 'a', 'a0a'],
    ['(a)|b', '[\\1]', 'ab', '[a][]'],
    ['(?P<c>.)(?P=c)', '\\g<c>', 'aabcc', 'abc'],
    ['(a)\\1\\x30', '-', 'aa0', '-'],
    ['(a)', '$1 $& $$', 'a', '$1 $& $$'],
    ['a', '\\n\\t\\\\\\101\\0\\-', 'a', '\n\t\\A\u0000\\-'],
    ['\\Aa|a\\Z', '-', 'aaa', '-a-'],
    ['a\\Z', '-', 'a\n', 'a\n'],
    ['$', '-', 'a\n', 'a-\n-'],
    ['.', '-', '\r\n\u2028😀', '-\n--'],
    ['(?s).', '-', 'a\n', '--'],
    ['(?m)^|$', '-', 'a\rb\nc', '-a\rb-\n-c-'],
    ['(?i)ñ[a-c]', '-', 'ÑB', '-'],
    ['(?i)i', '-', 'Iİı', '---'],
    ['(?i)[^k]', '-', 'K\u212aa', 'K\u212a-'],
    ['(?ai)é|k', '-', 'ÉK\u212a', 'É-\u212a'],
    ['(?i)a(?-i:b)', '-', 'Ab AB', '- AB'],
    ['(?x) a + [ ] \\# # note', '-', 'aa #', '-'],
    ['(?u)\\w+', '-', 'año_² e\u0301', '- -\u0301'],
    ['(?a)\\w+', '-', 'año', '-ñ-'],
    ['\\d', '-', '1٣²', '--²'],
    ['\\s', '-', '\u001c\u0085\ufeff', '--\ufeff'],
    ['[^\\W\\d]', '-', 'ñ1.', '-1.'],
    ['\\b', '|', 'año x', '|año| |x|'],
    ['(?a)\\b', '|', 'año', '|a|ñ|o|'],
    ['\\B', '-', '', ''],
    ['\\B', '-', '😀', '-😀-'],
    ['a{,2}', '-', 'aaa', '---'],
    ['a{b}|{}|{1', '-', 'a{b}{}{1', '---'],
    ['[]a-]', '.', ']a-b', '...b'],
    ['[^]]', '.', ']a', '].'],
    ['\\:\\/\\-\\_\\é', '.', ':/-_é', '.'],
    ['a(?#note)+', '-', 'aa', '-'],
    ['(?<=:)\\d(?!\\d)', '-', ':1:23', ':-:23'],
    ['(?<!a)b(?=(c))', '\\1', 'abc bc', 'abc cc'],
    ['[😀-😎]', '-', '😁😏', '-😏'],
    ['', '-', 'a😀', '-a-😀-'],
    ['x*', '-', 'abxd', '-a-b--d-'],
    ['|a', '-', 'a😀', '---😀-'],
    ['(a*?)', '[\\1]', 'aa', '[][a][][a][]'],
    ['^|/', '-', '/a', '--a'],
    ['(|a)?', '[\\1]', 'a', '[][a][]'],
    ['(?:(\\w)/)+', '\\1', 'a/b/', 'b'],
    ['(a*)*b', '-', 'aab', '-'],
  ])('of %j by %j turns %j into %j', (pattern, replacement, text, expected) => {
    const substitute = compileSubstitution(pattern, replacement);
    expect([substitute(text), substitute(text)]).toEqual([expected, expected]);
  });

  it('reaches groups beyond the 99th', () => {
    expect(compileSubstitution(`${'(a)'.repeat(99)}(b)`, '\\g<100>')(`${'a'.repeat(99)}b`)).toBe('b');
  });

  it.each([
    ['a(b', '', 'an unclosed ( at character 2 of the pattern'],
    ['a)', '', 'an unopened )'],
    ['[a', '', 'an unclosed ['],
    ['(?#a', '', 'an unclosed comment'],
    ['[z-a]', '', 'a bad character range'],
    ['[\\w-z]', '', 'a bad character range'],
    ['a**', '', 'nothing to repeat'],
    ['^*', '', 'nothing to repeat'],
    ['a{2,1}', '', 'a bad repeat'],
    ['a\\', '', 'a lone backslash'],
    ['\\p{L}', '', 'a bad escape \\p'],
    ['\\400', '', 'a bad octal escape'],
    ['a(?i)', '', 'a bad group or flag'],
    ['(?au)a', '', 'contradictory flags'],
    ['(?<name>a)', '', 'write (?P<name>...)'],
    ['(?P<a>x)(?P<a>y)', '', 'a bad group name'],
    ['(a\\1)', '', 'a bad backreference'],
    ['(?P=a)', '', 'a bad backreference'],
    ['(?<=a+)', '', 'a lookbehind of varying width'],
    ['(a)', 'x\\2', 'an unknown group 2 at character 2 of the replacement'],
    ['(a)', '\\g<name>', 'an unknown group name'],
    ['a', '\\d', 'a bad escape \\d'],
    ['a', '\\', 'a lone backslash'],
  ])('of %j by %j is rejected, as in Python', expectRefusal);

  it.each([
    ['(?>a)', '', 'atomic group'],
    ['a++', '', 'possessive quantifier'],
    ['(a)?(?(1)b|c)', '', 'conditional group'],
    ['\\N{EM DASH}', '', 'named character'],
    ['\\ud83d', '', 'surrogate escape'],
    ['(?a:\\D)', '', '(?a) for part of a pattern'],
    ['(?i)[𐐀k]', '', 'letter beyond U+FFFF'],
    ['(?i)(a)\\1', '', 'backreference under (?i)'],
    ['(a)?\\1', '', 'a backreference to the optional group 1'],
    ['(?:(a)|b)+', '\\1', 'using group 1, which a round of its repeat can skip'],
    ['(a*)+', '\\1', 'repeating a group that can match nothing'],
    ['(?:|a)*', '', 'repeating a group that can match nothing'],
    ['(?<=(.){2})', '\\1', 'repeats inside a lookbehind'],
    ['('.repeat(101) + ')'.repeat(101), '', 'nested over 100 deep'],
  ])('of %j by %j is refused, because we cannot match Python', expectRefusal);
});

function expectRefusal(pattern: string, replacement: string, message: string): void {
  expect(() => compileSubstitution(pattern, replacement)).toThrow(ConfigError);
  expect(() => compileSubstitution(pattern, replacement)).toThrow(message);
}
