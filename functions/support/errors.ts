/**
 * A failure that we foresee. Its message names the cause and the remedy, so it is shown without a stack.
 * Each class spells out its name because Step Functions retries by name, and bundlers rename classes.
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

/** A service is overloaded or out of reach; the same call may succeed later. */
export class UnavailableError extends ExpectedError {
  override name = 'UnavailableError';
}

/** Files arrived or left between the listing and the query. */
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

/** The run was silent for so long that another took over its site and month. */
export class LeaseLostError extends ExpectedError {
  override name = 'LeaseLostError';
}

/** Refuses what a later release stored, rather than misread it. */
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

/** Whether the failure is a foreseen one that trying again would not mend. */
export const isFinal = (error: unknown): error is ExpectedError =>
  error instanceof ExpectedError && !(error instanceof UnavailableError);

export const messageOf = (error: unknown): string =>
  error instanceof Error ? error.message || error.name : String(error);

/** DuckDB follows its message with the query, or with advice for its own shell. */
export const firstLineOf = (error: unknown): string => messageOf(error).replace(/\n.*/s, '');
