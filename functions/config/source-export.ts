import { parse } from 'csv-parse/sync';
import { ConfigError, messageOf } from '../errors.ts';
import type { SourceFile } from './source-uri.ts';
import { decodeText } from './text.ts';

export function parseSourceExport(bytes: Buffer, { kind, location }: SourceFile): Record<string, unknown>[] {
  const text = decodeText(bytes);
  try {
    return kind === 'json' ? JSON.parse(text) : parse(text, { columns: true, skip_empty_lines: true });
  } catch (error) {
    throw new ConfigError(`Cannot read the source export ${location}: ${messageOf(error)}`);
  }
}
