// The one step of the self-test's state machine. It checks the last trial and names the next, until none is left.

import { isDeepStrictEqual } from 'node:util';
import { contextOfSite, selfTestSourceKey } from '../../cloud/self-test-context.ts';
import { type Caught, type CloudContext, parseCause, type Started } from '../../cloud/state.ts';
import { DAY_MS } from '../../config/period.ts';
import { SELF_TEST_SITES, selfTestIndices } from '../../config/self-test-sites.ts';
import { viewSite } from '../../history/site.ts';
import { TABLES } from '../../lake/columns.ts';
import { findRecord } from '../../run/record.ts';
import type { Context } from '../../run/run.ts';
import { Cluster, clusterFor } from '../../search/cluster.ts';
import { describeIndices } from '../../search/generations/layout.ts';
import { refresh } from '../../search/indices.ts';
import { searchIndex } from '../../search/reads.ts';
import { SITE_FOLDERS, type Store, WORK_FOLDERS } from '../../storage/store.ts';
import { digestOf } from '../../support/digest.ts';
import { messageOf, SearchError } from '../../support/errors.ts';
import { unique } from '../../support/lists.ts';
import type { Finding } from '../doctor/examination.ts';
import { checkRelease } from '../doctor/version.ts';
import { knownAnswer, lakeFolder, TRIALS, type Trial, writeBuiltInLake } from './trials.ts';

export interface SelfTest extends Pick<Started, 'execution'> {
  readonly findings?: readonly Finding[];
  /** The state machine to start next. */
  readonly machine?: Trial['machine'] | 'none';
  /** The trial that it runs. */
  readonly next?: {
    readonly at: number;
    readonly name: string;
    readonly input: object;
  };
  /** How that trial's execution failed. */
  readonly error?: Caught;
}

interface Stored {
  readonly identifier: string;
  readonly month: number;
  readonly stats_by_country: readonly Record<string, unknown>[];
}

export async function advanceSelfTest(context: CloudContext, state: SelfTest): Promise<SelfTest> {
  const { execution, next: last } = state;
  // From the name, so that a retry uses the same site.
  const site = SELF_TEST_SITES.first + (Number.parseInt(digestOf(execution.name, 8), 16) % SELF_TEST_SITES.count);
  const trial = last && TRIALS[last.at];
  const finding = trial
    ? await findingOf(trial.name, () => checkTrial(contextOfSite(context, site), site, trial, state))
    : await findingOf('set-up', () => setUp(context, site));
  const findings = [...(state.findings ?? []), finding];

  const at = last ? last.at + 1 : 0;
  const upcoming = TRIALS[at];
  if (upcoming && finding.status === 'ok') {
    const name = `self-test-${digestOf(execution.name, 12)}-${upcoming.name.replaceAll(' ', '-')}`;
    return { execution, findings, machine: upcoming.machine, next: { at, name, input: upcoming.input(site) } };
  }
  const skipped = TRIALS.slice(at).map(
    ({ name }): Finding => ({
      check: checkName(name),
      status: 'skipped',
      detail: 'It needs an earlier check to pass.',
    }),
  );
  const end = (): Promise<string> => cleanUp(context, site).then(() => 'the scratch indices and files were deleted');
  return {
    execution,
    machine: 'none',
    findings: [...findings, ...skipped, ...(last ? [await findingOf('clean-up', end)] : [])],
  };
}

const checkName = (name: string): string => `self-test: ${name}`;

const findingOf = (name: string, work: () => Promise<string>): Promise<Finding> =>
  work().then(
    (detail) => ({ check: checkName(name), status: 'ok', detail }),
    (error: Error) => ({ check: checkName(name), status: 'failed', detail: withRemedy(error.name, messageOf(error)) }),
  );

async function setUp(context: Context, site: number): Promise<string> {
  const { name, warning } = await checkRelease(new Cluster(context.settings.search, 1));
  await cleanUp(context, site);
  await writeBuiltInLake(context.scratch, site);
  return `the Lambdas reach ${name}, and the work bucket. ${warning ?? ''}`.trim();
}

async function checkTrial(
  { settings, work }: Context,
  site: number,
  trial: Trial,
  { next, error }: SelfTest,
): Promise<string> {
  if (error) {
    // The cause of a nested execution's failure describes that execution, with its own error and cause.
    const { Error: name = error.Error, Cause: cause = error.Cause } = parseCause(error) as Partial<Caught>;
    const record =
      trial.period && (await findRecord(work, { site, ...trial.period }, next?.name).catch(() => undefined));
    const step = record?.errors[0]?.step;
    throw Object.assign(new Error(step ? `The step ${step} failed: ${cause}` : cause), { name });
  }
  const cluster = clusterFor(settings.search);
  const index = (await viewSite(settings, site))[trial.index].index?.name;
  if (!index) throw new SearchError(`The ${trial.machine} succeeded, but there is no ${trial.index} index.`);
  await refresh(cluster, index);
  const { hits } = await searchIndex<{ hits: { hits: { _source: Stored }[] } }>(cluster, {
    index,
    body: { size: 100 },
  });
  const found = hits.hits.flatMap(({ _source }) => linesOf(_source)).sort();
  const expected = trial.exportsByMonth.flatMap((n, at) =>
    n ? knownAnswer(n).map((line) => `month ${at + 1}, ${line}`) : [],
  );
  if (isDeepStrictEqual(found, expected)) return trial.proves;
  throw new SearchError(
    `The figures are wrong, so do not use this deployment. ${index} holds:\n${found.join('\n')}\nThe right answer is:\n${expected.join('\n')}`,
  );
}

const linesOf = ({ identifier, month, stats_by_country: entries }: Stored): string[] =>
  entries.map(
    ({ country, views, outlinks, downloads, conversions }) =>
      `month ${month}, ${identifier} from ${country}: ${views} views, ${outlinks} outlinks, ${downloads} downloads, ${conversions} conversions`,
  );

/** The first pattern that matches a failure of the deployed stack gives its remedy. */
const REMEDIES: readonly [RegExp, string][] = [
  [/lake ?formation/i, "Grant the stack's output QueryRole access in Lake Formation: see docs/aws.md."],
  [
    /security_exception/,
    "Map the stack's output OpenSearchRoles, or the secret's user, to the role in docs/reference/clusters.md.",
  ],
  [
    /OpenSearch refused to .* \(40[13]/,
    "Check the domain's access policy and [AWS] OPENSEARCH_DOMAIN_ARN, then deploy again.",
  ],
  [
    /access ?denied|not authorized|forbidden/i,
    'A role lacks a permission. Deploy again; if that does not help, look for a bucket policy, key policy or organization policy that denies it.',
  ],
  [
    /TABLE_NOT_FOUND|COLUMN_NOT_FOUND|HIVE_|does not exist|files' footers/,
    'A Glue table is missing, or differs from the template. Detect drift on the stack, and restore the table.',
  ],
  [/TooManyRequests/, "Ask AWS to raise the account's quota for Lambda's concurrency or for Athena's queries."],
  [/Unavailable|Timedout|Timeout/, "Check the subnets' routes and the security groups: see docs/aws.md."],
];

const OTHERWISE = "The execution's history and the stack's log group have the details.";

export const withRemedy = (name: string, message: string): string =>
  `${message}\n${REMEDIES.find(([pattern]) => pattern.test(`${name} ${message}`))?.[1] ?? OTHERWISE}`;

/** Deletes the site's indices and files, and those that a stopped self-test left more than a day ago. */
async function cleanUp({ settings, work, scratch }: Context, site: number): Promise<void> {
  const cluster = new Cluster(settings.search);
  const prefix = selfTestIndices(settings.search.indexPrefix);
  const siteOf = (index: string): number => Number.parseInt(index.slice(prefix.length), 10);
  const indices = (await describeIndices(cluster, [`${prefix}*`])).filter(
    ({ name, settings }) => siteOf(name) === site || Number(settings['index.creation_date']) < Date.now() - DAY_MS,
  );

  for (const old of unique([site, ...indices.map(({ name }) => siteOf(name))])) {
    for (const folder of SITE_FOLDERS) await removeAll(work, `${WORK_FOLDERS[folder]}/${old}/`);
    await removeAll(work, `${WORK_FOLDERS.archive}/${prefix}${old}/`);
    for (const table of TABLES) await removeAll(scratch, lakeFolder(table, old));
    await scratch.remove([selfTestSourceKey(old)]);
  }
  for (const { name: index } of indices) {
    await cluster.find(`delete ${index}`, (client) => client.indices.delete({ index }));
  }
}

async function removeAll(store: Store, folder: string): Promise<void> {
  await store.remove((await store.list(folder)).map(({ key }) => key));
}
