// The tree of a robot rule, and the constructors that accept only well-typed trees.
import { ruleError, type Token } from './tokens.ts';

type ValueType = 'number' | 'text' | 'time';
export type ArithmeticOperator = '+' | '-' | '*' | '/' | '//' | '%' | '**';
type ComparisonOperator = '==' | '!=' | '<' | '<=' | '>' | '>=';

export interface RuleColumn {
  readonly sql: string;
  readonly type: ValueType;
}

export type Literal = { kind: 'number'; value: number } | { kind: 'text' | 'time'; value: string };
export type Arithmetic = { kind: 'arithmetic'; operator: ArithmeticOperator; left: Value; right: Value };
export type Value =
  Literal | Arithmetic | { kind: 'column'; column: RuleColumn } | { kind: 'negative'; operand: Value };

export type RobotRule =
  | { kind: 'constant'; value: boolean }
  | { kind: 'and' | 'or'; operands: RobotRule[] }
  | { kind: 'not'; operand: RobotRule }
  | { kind: 'comparison'; operator: ComparisonOperator; left: Value; right: Value }
  | { kind: 'in'; value: Value; list: Literal[] };

/** Any part of a rule, before its place decides what it must be. */
export type Term =
  { type: 'condition'; node: RobotRule } | { type: 'list'; items: Term[] } | { type: ValueType; node: Value };

const NOUNS = { condition: 'a condition', list: 'a list', number: 'a number', text: 'text', time: 'a time' };

export function asCondition(term: Term, at: Token): RobotRule {
  if (term.type === 'condition') return term.node;
  throw ruleError(at, `expected a condition but found ${NOUNS[term.type]}`, 'compare it, as in "total_time > 0"');
}

export function asNumber(term: Term, operator: Token): Value {
  if (term.type === 'number') return term.node;
  const remedy = term.type === 'time' ? "use total_time for a visit's length" : 'use numbers only';
  throw ruleError(operator, `cannot apply "${operator.text}" to ${NOUNS[term.type]}`, remedy);
}

export const negative = (operand: Value): Value =>
  operand.kind === 'number' ? { kind: 'number', value: -operand.value } : { kind: 'negative', operand };

export function comparison(left: Term, operator: Token, right: Term): RobotRule {
  const { text } = operator;
  const hasList = left.type === 'list' || right.type === 'list';
  if (text === 'in' || (text === '==' && hasList)) return membership(left, operator, right);
  if (text === 'not in' || (text === '!=' && hasList)) {
    return { kind: 'not', operand: membership(left, operator, right) };
  }
  return {
    kind: 'comparison',
    operator: text as ComparisonOperator,
    left: comparable(left, right, operator),
    right: comparable(right, left, operator),
  };
}

/** As in pandas, the list may be on either side, and a single constant is a list of one. */
function membership(left: Term, operator: Token, right: Term): RobotRule {
  const isListed = (term: Term): boolean => term.type === 'list' || isLiteral(term.node);
  const [subject, listed] = right.type !== 'list' && isListed(left) ? [right, left] : [left, right];
  const list = (listed.type === 'list' ? listed.items : [listed]).map((item) => {
    const value = comparable(item, subject, operator);
    if (isLiteral(value)) return value;
    throw ruleError(operator, `"${operator.text}" needs a list of constants`, 'write it as in [1, 2]');
  });
  return { kind: 'in', value: comparable(subject, subject, operator), list };
}

const isLiteral = (node: Value | RobotRule): node is Literal => ['number', 'text', 'time'].includes(node.kind);

function comparable(term: Term, other: Term, operator: Token): Value {
  if (term.type !== 'condition' && term.type !== 'list') {
    if (term.type === other.type) return term.node;
    if (term.node.kind === 'text' && other.type === 'time') return timeOf(term.node.value, operator);
    if (term.type === 'time' && other.type === 'text' && other.node.kind === 'text') return term.node;
  }
  throw ruleError(
    operator,
    `cannot compare ${NOUNS[term.type]} with ${NOUNS[other.type]}`,
    'compare numbers with numbers, text with text, and times with times or quoted dates',
  );
}

function timeOf(text: string, at: Token): Literal {
  const [, date, minute = '00:00', second = ':00'] =
    /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d)(:\d\d(?:\.\d{1,3})?)?)?$/.exec(text) ?? [];
  // Date rolls 30 February over into March, so we check that the date converts back to the same text.
  if (new Date(`${date}T${minute}${second}Z`).toJSON()?.startsWith(`${date}T${minute}`)) {
    return { kind: 'time', value: `${date} ${minute}${second}` };
  }
  throw ruleError(at, `cannot read '${text}' as a date`, "write '2025-01-31' or '2025-01-31 23:59:59', in UTC");
}
