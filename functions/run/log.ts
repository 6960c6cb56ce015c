import type { Run } from './run.ts';

type Fields = Record<string, unknown>;

/** The part of the Powertools logger that the steps use. A terminal puts a progress line in its place. */
export interface RunLog {
  info(message: string, fields: Fields): void;
  warn(message: string, fields: Fields): void;
  error(message: string, fields: Fields): void;
}

export const SILENT: RunLog = { info: () => {}, warn: () => {}, error: () => {} };

export const SERVICE_NAME = 'usage-stats';

/** What every line about a run carries. Powertools keeps `level` for the severity, so R, N or L is `runLevel`. */
export function runFields({ id, request, level }: Run): Fields {
  const { site, year, month, day = 'all' } = request;
  return { runId: id, site, year, month, day, runLevel: level ?? request.level ?? 'unknown' };
}
