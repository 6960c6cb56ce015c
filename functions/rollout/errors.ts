import { ExpectedError } from '../support/errors.ts';

/** The site has no shadow to compare or to cut over to. */
export class NoShadowError extends ExpectedError {
  override name = 'NoShadowError';
}

/** The shadow differs from the live index, or lacks one of its periods. */
export class CutoverRefusedError extends ExpectedError {
  override name = 'CutoverRefusedError';
}

/** The site has no rollback index that can be used. */
export class RollbackRefusedError extends ExpectedError {
  override name = 'RollbackRefusedError';
}

/** An index that was to be deleted may hold the only copy of some usage. */
export class PruneRefusedError extends ExpectedError {
  override name = 'PruneRefusedError';
}
