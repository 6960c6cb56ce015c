import { ExpectedError } from '../../support/errors.ts';

/** Another process wrote to the live index or moved an alias. Nothing was swapped; a retry may succeed. */
export class RolloutConflictError extends ExpectedError {
  override name = 'RolloutConflictError';
}
