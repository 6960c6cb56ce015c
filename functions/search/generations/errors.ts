import { ExpectedError } from '../../support/errors.ts';

/** Something else wrote to the live index or moved an alias meanwhile. Nothing was swapped; a retry may succeed. */
export class RolloutConflictError extends ExpectedError {
  override name = 'RolloutConflictError';
}
