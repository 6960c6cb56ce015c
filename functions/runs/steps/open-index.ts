import { clusterFor } from '../../search/cluster.ts';
import { refresh } from '../../search/indices.ts';
import { claimMonth } from '../../search/month-grain.ts';
import { contentsOf } from '../../search/scope.ts';
import { openTarget } from '../../search/target.ts';
import type { Context } from '../context.ts';
import { writeReceipt } from '../fingerprint.ts';
import { renewLease } from '../lease.ts';
import { endStep, type Opened, type Prepared, type Run, scopeOf } from '../run.ts';

/** The first contact with OpenSearch: finds or creates the index, and checks that the period may be written to it. */
export async function openIndex<State extends Run & Prepared>(context: Context, run: State): Promise<State & Opened> {
  const { rules, search } = context.settings;
  const cluster = clusterFor(search);
  const scope = scopeOf(run);
  await renewLease(context, run);

  const index = await openTarget(cluster, scope.site, run.request.target, rules);
  await refresh(cluster, index.name);
  await claimMonth(cluster, index, scope, { metrics: rules.metrics, eventsRead: run.input.eventRows });
  await writeReceipt(context.work, scope, index, { runId: run.id, fingerprint: null });

  const { documents: stored } = await contentsOf(cluster, index.name, scope, []);
  // After a takeover every document is written, so that a deletion that the old holder still sends meets a conflict.
  const onlyChanged = stored > 0 && !run.tookOverLease;
  return endStep(context, { ...run, index, onlyChanged }, 'OpenIndex');
}
