import { messageOf } from '../support/errors.ts';
import { listSites } from '../backfill/cloud/plan-sites.ts';
import { idOf, type Started } from '../run/cloud/state.ts';
import { lambda } from './support/lambda.ts';

export const handler = lambda((context, started: Started) =>
  listSites(context, started).catch((error: unknown) => {
    // No later step will run, and so none could put the cause on the dashboard.
    context.log.error(messageOf(error), { runId: idOf(started), status: 'failed' });
    throw error;
  }),
);
