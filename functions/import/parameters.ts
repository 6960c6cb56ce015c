import { InputError } from '../support/errors.ts';
import type { Recipe } from './recipe.ts';

type Scalar = string | number | boolean;
export type Parameters = Readonly<Record<string, Scalar | readonly Scalar[]>>;

const DATE = /^\d{4}-\d\d-\d\d$/;

/** The recipe's defaults, overridden by the `name=value` settings. A value must have the type of its default. */
export function resolveParameters({ parameters }: Recipe, settings: readonly string[]): Parameters {
  const overrides = settings.map((setting) => {
    const [, name = setting, text] = /^\s*([^=]*?)\s*=(.*)$/s.exec(setting) ?? [];
    const fallback = Object.hasOwn(parameters, name) ? parameters[name] : undefined;
    const refuse = (fault: string): never => {
      throw new InputError(`--set ${setting}: ${fault}.`);
    };
    if (fallback === undefined) refuse(`the recipe's parameters are: ${Object.keys(parameters).join(', ') || 'none'}`);
    if (text === undefined) return refuse('write it as name=value');
    if (!Array.isArray(fallback)) return [name, like(fallback, text, refuse)];
    const items = text.split(',').filter((item) => item.trim());
    return [name, items.map((item) => like(fallback[0], item.trim(), refuse))];
  });
  return { ...parameters, ...Object.fromEntries(overrides) };
}

function like(model: Scalar | undefined, text: string, refuse: (fault: string) => never): Scalar {
  if (typeof model === 'number') {
    return /^\s*-?\d+(\.\d+)?\s*$/.test(text) ? Number(text) : refuse('it must be a number, as in 20 or 2.5');
  }
  if (typeof model === 'boolean') {
    return /^(true|false)$/i.test(text) ? text.toLowerCase() === 'true' : refuse('it must be true or false');
  }
  const isDate = DATE.test(text) && new Date(text).toJSON()?.startsWith(text);
  return DATE.test(model ?? '') && !isDate ? refuse('it must be a date, as in 2025-01-31') : text;
}
