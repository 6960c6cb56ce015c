import type { Scope } from '../../identifiers/scope.ts';
import { type Cluster, clusterFor } from '../../search/cluster.ts';
import { openTarget } from '../../search/generations/target.ts';
import { type Index, refresh } from '../../search/indices.ts';
import { claimMonth } from '../../search/month-grain.ts';
import { contentsOf } from '../../search/scope.ts';
import type { Alert } from '../alert.ts';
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
  const alerts = [...(run.alerts ?? []), ...(await mislabelled(cluster, index, scope))];
  return endStep(context, { ...run, index, onlyChanged, alerts }, 'OpenIndex');
}

/** Without `-t`, the pandas job labelled every site R. A run owns only its own level, so those documents would stay. */
async function mislabelled(cluster: Cluster, { name }: Index, scope: Scope): Promise<Alert[]> {
  const { documents } =
    scope.level === 'R' ? { documents: 0 } : await contentsOf(cluster, name, { ...scope, level: 'R' }, []);
  const message = `${name} also holds ${documents} documents of level R for this period. If they are the same usage, rebuild the site in an empty shadow.`;
  return documents > 0 ? [{ check: 'other-level', message }] : [];
}
