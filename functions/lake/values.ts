// The conversions of `coercions.ts`, in JavaScript.

import type { SchemaElement } from 'hyparquet';
import { EPOCH_UNITS, NUMBER_TEXT, TIME_TEXT } from './coercions.ts';
import type { ColumnType } from './columns.ts';
import { annotationOf } from './footer-parts.ts';

const numberText = new RegExp(NUMBER_TEXT);
const timeText = new RegExp(TIME_TEXT);

interface Reader {
  /** The element to give to hyparquet. */
  readonly raw: SchemaElement;
  read(value: unknown): unknown;
}

/** hyparquet rounds decimals to floats and fails on bad JSON, so we take decimals and text from it as they are stored. */
export function readerOf(element: SchemaElement, type: ColumnType): Reader {
  const annotation = annotationOf(element);
  const { converted_type: _, logical_type: __, ...raw } = element;
  if (annotation === 'DECIMAL') {
    const scale = element.logical_type?.type === 'DECIMAL' ? element.logical_type.scale : element.scale;
    const one = 10n ** BigInt(scale ?? 0);
    const fraction = (digits: bigint): number | null => (type === 'timestamp' ? Number(digits) / Number(one) : null);
    const exact = (digits: bigint): bigint | number | null => (digits % one === 0n ? digits / one : fraction(digits));
    return { raw, read: (value) => exact(value instanceof Uint8Array ? bigEndian(value) : BigInt(value as bigint)) };
  }
  if (type === 'binary' || annotation === 'UUID' || annotation === 'FLOAT16')
    return { raw: element, read: (value) => value };
  if (annotation === 'JSON') return { raw, read: (value) => fromJson(decode(value)) };
  // Text that is shorter than a fixed length is padded with zero bytes.
  if (element.type === 'FIXED_LEN_BYTE_ARRAY')
    return { raw, read: (value) => decode(value).replace(/(?<!\0)\0+$/, '') };
  return element.type === 'BYTE_ARRAY' ? { raw, read: decode } : { raw: element, read: (value) => value };
}

/** Each invalid sequence becomes U+FFFD. A byte-order mark stays, as it does in DuckDB and Athena. */
const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });
const decode = (bytes: unknown): string => utf8.decode(bytes as Uint8Array);

const bigEndian = (bytes: Uint8Array): bigint =>
  BigInt.asIntN(bytes.length * 8, BigInt(`0x0${Buffer.from(bytes).toString('hex')}`));

/** A JSON string or null is its value. Anything else, valid JSON or not, is the text itself. */
function fromJson(text: string): string | null {
  try {
    return /^(?:"|null$)/.test(text) ? (JSON.parse(text) as string | null) : text;
  } catch {
    return text;
  }
}

export const toText = (value: unknown): string | null =>
  typeof value === 'string' ? value : (toWholeNumber(value)?.toString() ?? null);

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
