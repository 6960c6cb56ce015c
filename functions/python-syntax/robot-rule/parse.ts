import { ConfigError } from '../../support/errors.ts';
import { ruleError, type Token, tokenize } from './tokens.ts';
import {
  type ArithmeticOperator,
  asCondition,
  asNumber,
  comparison,
  negative,
  type RobotRule,
  type RuleColumn,
  type Term,
  type Value,
} from './tree.ts';

export const MAX_RULE_LENGTH = 10_000;
export const MAX_RULE_DEPTH = 50;

type Columns = Readonly<Record<string, RuleColumn>>;

/** Reads a rule in the syntax of pandas' `DataFrame.query`, and checks its names and types against `columns`. */
export function parseRobotRule(text: string, columns: Columns): RobotRule {
  if (text.length > MAX_RULE_LENGTH) {
    throw new ConfigError(`the rule has ${text.length} characters; shorten it to ${MAX_RULE_LENGTH}`);
  }
  return new RuleParser(text, columns).rule();
}

const REFUSED = new Map<string, [construct: string, remedy: string]>([
  ['(', ['a function call', 'use comparisons and arithmetic']],
  ['.', ['an attribute or method', 'use the column itself; "x != x" is true where x is missing']],
  ['[', ['indexing', 'use the whole column']],
  ['@', ['a variable (@)', 'write its value']],
  ['=', ['assignment (=)', 'write "==" to compare']],
  ['<>', ['"<>"', 'write "!="']],
  ['&&', ['"&&"', 'write "and"']],
  ['||', ['"||"', 'write "or"']],
  ['!', ['"!"', 'write "not"']],
  ['^', ['"^"', 'write "**" for a power']],
  ['is', ['"is"', 'write "=="; "x != x" is true where x is missing']],
  ['None', ['None', '"x != x" is true where x is missing']],
  ['if', ['"if"', 'combine conditions with "and" and "or"']],
]);

const condition = (node: RobotRule): Term => ({ type: 'condition', node });

/** Recursive descent, with a method for each level of Python's precedence, loosest first. */
class RuleParser {
  readonly #columns: Columns;
  readonly #tokens: Token[];
  readonly #end: Token;
  #position = 0;
  #depth = 0;

  constructor(text: string, columns: Columns) {
    this.#columns = columns;
    this.#tokens = tokenize(text);
    this.#end = { kind: 'end', text: '', offset: text.length };
  }

  rule(): RobotRule {
    const start = this.#next;
    if (start === this.#end) throw new ConfigError('the rule is empty; write True to keep every visit');
    const term = this.#logical('or');
    if (this.#next !== this.#end) throw this.#unexpected('an operator');
    return asCondition(term, start);
  }

  #logical(kind: 'or' | 'and'): Term {
    const operands: [Term, Token][] = [];
    do {
      const start = this.#next;
      const term = kind === 'or' ? this.#logical('and') : this.#negation();
      if (operands.length === 0 && !this.#sees(kind)) return term;
      operands.push([term, start]);
    } while (this.#take(kind));
    return condition({ kind, operands: operands.map(([term, start]) => asCondition(term, start)) });
  }

  #negation(): Term {
    if (!this.#take('not')) return this.#comparisons();
    const start = this.#next;
    const term = this.#nested(() => this.#negation());
    return condition({ kind: 'not', operand: asCondition(term, start) });
  }

  #comparisons(): Term {
    const links: RobotRule[] = [];
    let left = this.#sum();
    for (let operator = this.#comparator(); operator; operator = this.#comparator()) {
      const right = this.#sum();
      links.push(comparison(left, operator, right));
      left = right;
    }
    if (links.length > 1) return condition({ kind: 'and', operands: links });
    return links[0] ? condition(links[0]) : left;
  }

  #comparator(): Token | undefined {
    const not = this.#take('not');
    if (!not) return this.#take('==', '!=', '<', '<=', '>', '>=', 'in');
    if (!this.#take('in')) throw this.#unexpected('"in" after "not"');
    return { ...not, text: 'not in' };
  }

  #sum(): Term {
    return this.#operations(['+', '-'], () => this.#operations(['*', '/', '//', '%'], () => this.#signed()));
  }

  #operations(operators: ArithmeticOperator[], operand: () => Term): Term {
    let left = operand();
    while (this.#sees(...operators)) left = arithmetic(left, this.#advance(), operand());
    return left;
  }

  #signed(): Term {
    const inner = (): Term => this.#nested(() => this.#signed());
    const sign = this.#take('+', '-');
    if (sign) {
      const operand = asNumber(inner(), sign);
      return { type: 'number', node: sign.text === '-' ? negative(operand) : operand };
    }
    const base = this.#atom();
    return this.#sees('**') ? arithmetic(base, this.#advance(), inner()) : base;
  }

  #atom(): Term {
    if (this.#take('(')) return this.#nested(() => this.#bracketed(')'));
    if (this.#take('[')) return this.#nested(() => this.#bracketed(']'));
    if (this.#sees('True', 'False')) return condition({ kind: 'constant', value: this.#advance().text === 'True' });
    if (this.#next.kind === 'symbol' || this.#next === this.#end) throw this.#unexpected('a value');
    const token = this.#advance();
    if (token.kind === 'string') return { type: 'text', node: { kind: 'text', value: token.text } };
    if (token.kind === 'name') return this.#column(token);
    const value = Number(token.text);
    if (value === Infinity) throw ruleError(token, 'the number is too large', 'keep it below 1e308');
    return { type: 'number', node: { kind: 'number', value } };
  }

  #column(name: Token): Term {
    if (this.#sees('(', '.')) throw this.#unexpected('an operator');
    const column = Object.hasOwn(this.#columns, name.text) && this.#columns[name.text];
    if (column) return { type: column.type, node: { kind: 'column', column } };
    throw ruleError(name, `unknown name "${name.text}"`, `use one of ${Object.keys(this.#columns).join(', ')}`);
  }

  #bracketed(closer: ')' | ']'): Term {
    const items: Term[] = [];
    while (!this.#take(closer)) {
      const item = this.#logical('or');
      if (closer === ')' && items.length === 0 && this.#take(')')) return item;
      items.push(item);
      if (!this.#take(',') && !this.#sees(closer)) throw this.#unexpected(`"${closer}"`);
    }
    return { type: 'list', items };
  }

  #nested(parse: () => Term): Term {
    if (++this.#depth > MAX_RULE_DEPTH) throw tooDeep(this.#next);
    const term = parse();
    this.#depth--;
    return term;
  }

  get #next(): Token {
    return this.#tokens[this.#position] ?? this.#end;
  }

  #advance(): Token {
    return this.#tokens[this.#position++] ?? this.#end;
  }

  #sees(...symbols: string[]): boolean {
    return this.#next.kind === 'symbol' && symbols.includes(this.#next.text);
  }

  #take(...symbols: string[]): Token | undefined {
    return this.#sees(...symbols) ? this.#advance() : undefined;
  }

  #unexpected(wanted: string): ConfigError {
    const token = this.#next;
    if (this.#sees("'", '"', '`')) return ruleError(token, 'unclosed quote', `close it with ${token.text}`);
    const refused = token.kind === 'symbol' && REFUSED.get(token.text);
    if (refused) return ruleError(token, `${refused[0]} is not supported`, refused[1]);
    return ruleError(token, token === this.#end ? 'the rule ends' : `unexpected "${token.text}"`, `write ${wanted}`);
  }
}

function arithmetic(left: Term, at: Token, right: Term): Term {
  const operator = at.text as ArithmeticOperator;
  const node: Value = { kind: 'arithmetic', operator, left: asNumber(left, at), right: asNumber(right, at) };
  // `a + b + c` nests without brackets, and the SQL engines recurse on it.
  if (depthOf(node) > MAX_RULE_DEPTH) throw tooDeep(at);
  return { type: 'number', node };
}

function depthOf(value: Value): number {
  if (value.kind === 'arithmetic') return 1 + Math.max(depthOf(value.left), depthOf(value.right));
  return value.kind === 'negative' ? 1 + depthOf(value.operand) : 0;
}

const tooDeep = (at: Token): ConfigError =>
  ruleError(at, `the rule nests more than ${MAX_RULE_DEPTH} levels deep`, 'simplify it');
