type Fields = Record<string, unknown>;

/** The part of the Powertools logger that the steps use. A terminal puts a progress line in its place. */
export interface RunLog {
  info(message: string, fields: Fields): void;
  warn(message: string, fields: Fields): void;
  error(message: string, fields: Fields): void;
}

export const SILENT: RunLog = { info: () => {}, warn: () => {}, error: () => {} };

export const SERVICE_NAME = 'usage-stats';
