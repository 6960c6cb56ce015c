// Random robot rules. Each carries its meaning as plain JavaScript, so that it owes nothing to the parser.
import fc from 'fast-check';

export interface RuleVisit {
  idvisit: number;
  visit_total_actions: number | null;
  total_time: number | null;
  avg_action_time: number | null;
  country: string | null;
}

export interface RandomRule {
  text: string;
  keeps(visit: RuleVisit): boolean;
}

/** A part of a rule. A missing number is NaN, whose comparisons in JavaScript are those of pandas. */
interface Part<T> {
  text: string;
  binding: number;
  of(visit: RuleVisit): T;
}

const BINDING = { or: 1, and: 2, not: 3, comparison: 4, sum: 5, product: 6, sign: 7, power: 8, atom: 9 };

const within = (part: Part<unknown>, binding: number): string =>
  part.binding < binding ? `(${part.text})` : part.text;

function modulo(a: number, b: number): number {
  const remainder = a % b;
  if (remainder === 0) return 0 * Math.sign(b);
  return remainder < 0 === b < 0 ? remainder : remainder + b;
}

function floorDivide(a: number, b: number): number {
  if (b === 0) return a / b;
  const quotient = Math.round((a - (a % b)) / b) - (modulo(a, b) === a % b ? 0 : 1);
  return quotient === 0 ? 0 * (a / b) : quotient;
}

type Operator<T> = [symbol: string, apply: (a: number, b: number) => T];

const arithmeticOperators = fc.constantFrom<Operator<number>>(
  ['+', (a, b) => a + b],
  ['-', (a, b) => a - b],
  ['*', (a, b) => a * b],
  ['/', (a, b) => a / b],
  ['//', floorDivide],
  ['%', modulo],
);

const comparisonOperators = fc.constantFrom<Operator<boolean>>(
  ['<', (a, b) => a < b],
  ['<=', (a, b) => a <= b],
  ['>', (a, b) => a > b],
  ['>=', (a, b) => a >= b],
  ['==', (a, b) => a === b],
  ['!=', (a, b) => a !== b],
);

const smallIntegers = fc.integer({ min: 0, max: 12 });

const literals = fc
  .oneof(smallIntegers.map(String), fc.constantFrom('0', '0.1', '.5', '2.5', '60', '1e2', '3_00'))
  .map((text): Part<number> => ({ text, binding: BINDING.atom, of: () => Number(text.replace('_', '')) }));

const columns = fc
  .constantFrom('visit_total_actions', 'total_time', 'avg_action_time', 'idvisit')
  .map((name): Part<number> => ({ text: name, binding: BINDING.atom, of: (visit) => visit[name] ?? Number.NaN }));

// Only powers whose results are exact, since the last bit of any other depends on the maths library.
const powers = fc.tuple(fc.constantFrom('visit_total_actions', 'idvisit'), fc.constantFrom(0, 1, 2)).map(
  ([name, exponent]): Part<number> => ({
    text: `${name} ** ${exponent}`,
    binding: BINDING.power,
    of: (visit) => (visit[name] ?? Number.NaN) ** exponent,
  }),
);

function numbers(depth: number): fc.Arbitrary<Part<number>> {
  if (depth === 0) return fc.oneof(columns, literals);
  const operands = numbers(depth - 1);
  const negatives = operands.map(
    (a): Part<number> => ({ text: `-${within(a, BINDING.sign)}`, binding: BINDING.sign, of: (visit) => -a.of(visit) }),
  );
  const operations = fc.tuple(operands, arithmeticOperators, operands).map(([a, [symbol, apply], b]): Part<number> => {
    const binding = '+-'.includes(symbol) ? BINDING.sum : BINDING.product;
    const text = `${within(a, binding)} ${symbol} ${within(b, binding + 1)}`;
    return { text, binding, of: (visit) => apply(a.of(visit), b.of(visit)) };
  });
  return fc.oneof(columns, powers, negatives, { arbitrary: operations, weight: 4 });
}

const test = (text: string, of: (visit: RuleVisit) => boolean): Part<boolean> => ({
  text,
  binding: BINDING.comparison,
  of,
});

const comparisons = fc
  .tuple(numbers(2), comparisonOperators, fc.oneof(literals, numbers(1)))
  .map(([a, [symbol, holds], b]) => test(`${a.text} ${symbol} ${b.text}`, (visit) => holds(a.of(visit), b.of(visit))));

const chains = fc
  .tuple(literals, comparisonOperators, numbers(1), comparisonOperators, numbers(0))
  .map(([a, [first, firstHolds], b, [second, secondHolds], c]) =>
    test(`${a.text} ${first} ${b.text} ${second} ${c.text}`, (visit) =>
      firstHolds(a.of(visit), b.of(visit)) && secondHolds(b.of(visit), c.of(visit))),
  );

const listOperators = fc.constantFrom(['in', true], ['not in', false], ['==', true], ['!=', false]);
const countries = fc.constantFrom('ar', 'br', 'us', 'ec');

const numberLists = fc
  .tuple(columns, listOperators, fc.array(smallIntegers, { maxLength: 5 }))
  .map(([a, [symbol, listed], list]) =>
    test(`${a.text} ${symbol} [${list.join(', ')}]`, (visit) => list.includes(a.of(visit)) === listed),
  );

const countryLists = fc
  .tuple(listOperators, fc.array(countries, { minLength: 1, maxLength: 3 }))
  .map(([[symbol, listed], list]) =>
    test(`country ${symbol} (${list.map((code) => `"${code}",`).join(' ')})`, (visit) =>
      list.some((code) => code === visit.country) === listed),
  );

const countryTests = fc
  .tuple(fc.boolean(), countries)
  .map(([equal, code]) => test(`country ${equal ? '==' : '!='} '${code}'`, (v) => (v.country === code) === equal));

function conditions(depth: number): fc.Arbitrary<Part<boolean>> {
  if (depth === 0) {
    return fc.oneof({ arbitrary: comparisons, weight: 4 }, chains, numberLists, countryLists, countryTests);
  }
  const operands = conditions(depth - 1);
  const negations = fc.tuple(fc.constantFrom('not ', '~'), operands).map(
    ([symbol, a]): Part<boolean> => ({
      // pandas binds `~` tighter than a comparison; with brackets it agrees with us.
      text: symbol + within(a, symbol === '~' ? BINDING.atom : BINDING.not),
      binding: BINDING.not,
      of: (visit) => !a.of(visit),
    }),
  );
  const junctions = fc
    .tuple(operands, fc.constantFrom('and', '&', 'or', '|'), operands)
    .map(([a, symbol, b]): Part<boolean> => {
      const both = symbol === 'and' || symbol === '&';
      const binding = both ? BINDING.and : BINDING.or;
      const text = `${within(a, binding)} ${symbol} ${within(b, binding)}`;
      return { text, binding, of: (visit) => (both ? a.of(visit) && b.of(visit) : a.of(visit) || b.of(visit)) };
    });
  return fc.oneof(operands, negations, { arbitrary: junctions, weight: 2 });
}

/** The text may hold `%`, which config.ini writes as `%%`. */
export const robotRules: fc.Arbitrary<RandomRule> = conditions(3).map(({ text, of }) => ({ text, keeps: of }));
