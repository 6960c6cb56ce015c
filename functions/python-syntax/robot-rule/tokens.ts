import { ConfigError } from '../../support/errors.ts';

export interface Token {
  readonly kind: 'number' | 'string' | 'name' | 'symbol' | 'end';
  /** A string's value, a name without its backticks, or a symbol, with `&`, `|` and `~` spelled as words. */
  readonly text: string;
  readonly offset: number;
}

export const ruleError = (at: Pick<Token, 'offset'>, problem: string, remedy: string): ConfigError =>
  new ConfigError(`${problem} at character ${at.offset + 1}; ${remedy}`);

const DIGITS = String.raw`\d(?:_?\d)*`;
const LEXEMES = {
  blank: /\s+|#.*|\\\n/y,
  number: new RegExp(String.raw`(?:${DIGITS}(?:\.(?:${DIGITS})?)?|\.${DIGITS})(?:e[+-]?${DIGITS})?`, 'iy'),
  string: /'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*"/sy,
  name: /[\p{ID_Start}_]\p{ID_Continue}*|`[^`]*`/uy,
  symbol: /\*\*|\/\/|[<>=!]=|<[<>]|>>|&&|\|\||./suy,
};
const KEYWORDS = new Set(['and', 'or', 'not', 'in', 'is', 'if', 'True', 'False', 'None']);
const WORDS: Readonly<Record<string, string>> = { '&': 'and', '|': 'or', '~': 'not' };

export function tokenize(rule: string): Token[] {
  const tokens: Token[] = [];
  for (let offset = 0; offset < rule.length; ) {
    for (const [kind, lexeme] of Object.entries(LEXEMES)) {
      lexeme.lastIndex = offset;
      const source = lexeme.exec(rule)?.[0];
      if (source === undefined) continue;
      if (kind !== 'blank') tokens.push(tokenOf(kind, source, offset));
      offset += source.length;
      break;
    }
  }
  return tokens;
}

function tokenOf(kind: string, source: string, offset: number): Token {
  if (kind === 'number') return { kind, text: source.replaceAll('_', ''), offset };
  if (kind === 'string') return { kind, text: stringValue(source, offset), offset };
  if (kind === 'name' && !KEYWORDS.has(source)) return { kind, text: source.replaceAll('`', ''), offset };
  return { kind: 'symbol', text: WORDS[source] ?? source, offset };
}

const ESCAPE = /\\(?:([0-7]{1,3})|(x\p{AHex}{2}|u\p{AHex}{4}|U\p{AHex}{8})|(.))/gsu;
const ESCAPED: Readonly<Record<string, string>> = {
  ...{ a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' },
  ...{ '\\': '\\', "'": "'", '"': '"', '\n': '' },
};

function stringValue(source: string, offset: number): string {
  const value = source.slice(1, -1).replace(ESCAPE, (whole, octal?: string, hex?: string, other = '') => {
    if (other && !'xuUN'.includes(other)) return ESCAPED[other] ?? whole;
    const code = octal ? Number.parseInt(octal, 8) : Number(`0x${hex?.slice(1)}`);
    if (code <= 0x10ffff) return String.fromCodePoint(code);
    throw ruleError({ offset }, `cannot read the escape ${whole} in the string`, 'write the character itself');
  });
  if (/[\0\p{Surrogate}]/u.test(value)) {
    throw ruleError({ offset }, 'SQL cannot hold the NUL or surrogate in the string', 'remove it');
  }
  return value;
}
