/**
 * An expected failure. Its message names the cause and the remedy, so it is shown without a stack.
 * Each class sets its name because Step Functions retries by name, and bundlers rename classes.
 */
export abstract class ExpectedError extends Error {}

/** A flag, a date or a state machine input is wrong. */
export class InputError extends ExpectedError {
  override name = 'InputError';
}

/** config.ini, the source table or a file that they name is wrong. */
export class ConfigError extends ExpectedError {
  override name = 'ConfigError';
}

/** The lake's files are missing, unreadable or incomplete. */
export class LakeError extends ExpectedError {
  override name = 'LakeError';
}

/** OpenSearch refused something, or does not hold what we wrote. */
export class SearchError extends ExpectedError {
  override name = 'SearchError';
}

/** A service is overloaded or cannot be reached; the same call may succeed later. */
export class UnavailableError extends ExpectedError {
  override name = 'UnavailableError';
}

/** Files were added or removed between the listing and the query. */
export class LakeChangedError extends ExpectedError {
  override name = 'LakeChangedError';
}

/** Athena refused the query, or failed it too often. */
export class QueryError extends ExpectedError {
  override name = 'QueryError';
}

/** Another run is writing the same site and month. */
export class LeaseBusyError extends ExpectedError {
  override name = 'LeaseBusyError';
}

/** The run did not renew its lease in time, and another run took over its site and month. */
export class LeaseLostError extends ExpectedError {
  override name = 'LeaseLostError';
}

/** Refuses data that a later release stored, because this release could misread it. */
export function checkFormat<Stored extends { formatVersion: number }>(
  stored: Stored,
  known: number,
  what: string,
): Stored {
  if (stored.formatVersion <= known) return stored;
  throw new ConfigError(
    `${what} has format ${stored.formatVersion}, and this release reads ${known}. Upgrade usage-stats.`,
  );
}

/** Whether the failure is an expected one that a retry would not fix. */
export const isFinal = (error: unknown): error is ExpectedError =>
  error instanceof ExpectedError && !(error instanceof UnavailableError);

export const messageOf = (error: unknown): string =>
  error instanceof Error ? error.message || error.name : String(error);

/** After the first line, DuckDB's messages have the query, or advice for its own shell. */
export const firstLineOf = (error: unknown): string => messageOf(error).replace(/\n.*/s, '');

/** A failure as JSON has it. */
export interface NamedFailure {
  readonly name: string;
  readonly message: string;
}

export const namedFailure = (error: unknown): NamedFailure => ({
  name: error instanceof Error ? error.name : 'Error',
  message: messageOf(error),
});

/** For `catch`: an error of this class gives undefined, and any other goes on. */
export const ignoring =
  (kind: abstract new (...args: never[]) => Error) =>
  (error: unknown): undefined => {
    if (!(error instanceof kind)) throw error;
  };

/** Undefined if `read` throws. */
export function orUndefined<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

export const jsonOrUndefined = <Value>(text: string | Buffer | undefined): Value | undefined =>
  orUndefined(() => JSON.parse(String(text)) as Value | null) ?? undefined;
