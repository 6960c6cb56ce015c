// The conversions of `coercions.ts`, in JavaScript.

import { EPOCH_UNITS, NUMBER_TEXT, TIME_TEXT } from './coercions.ts';

const numberText = new RegExp(NUMBER_TEXT);
const timeText = new RegExp(TIME_TEXT);

export function toWholeNumber(value: unknown): bigint | null {
  const number = typeof value === 'string' && numberText.test(value) ? Number(value) : value;
  const whole = typeof number === 'bigint' || Number.isInteger(number) ? BigInt(number as bigint | number) : null;
  return whole !== null && BigInt.asIntN(64, whole) === whole ? whole : null;
}

export function toTime(value: unknown): Date | null {
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? null : value;
  if (typeof value === 'string') return parseTime(value);
  if (typeof value !== 'number' && typeof value !== 'bigint') return null;
  const unit = EPOCH_UNITS.find(({ below }) => Math.abs(Number(value)) < below);
  return unit ? new Date(Math.round(Number(value) * unit.millis)) : null;
}

function parseTime(text: string): Date | null {
  const [, written, time = '00:00', offset = 'Z'] = timeText.exec(text) ?? [];
  const date = written?.replaceAll('/', '-');
  // JavaScript would roll 30 February over into March.
  if (!date || new Date(date).getUTCDate() !== Number(date.slice(-2))) return null;
  return new Date(
    `${date}T${time}${offset.replace(/(\d\d):?(\d\d)?/, (_, hours, minutes = '00') => `${hours}:${minutes}`)}`,
  );
}
