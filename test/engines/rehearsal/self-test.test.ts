import { expect, test } from 'vitest';
import { event, visit, Workspace } from '../../support/workspace.ts';
import { indexNames } from '../support/search.ts';
import { deploy } from './stage/deploy.ts';

const day = { site: 7, year: 2025, month: 1, day: 15 };
const smallDay = () => new Workspace().export(day, { visits: [visit(1)], events: [event(1, 'a')] });

async function expectNothingLeft(cloud) {
  expect(await indexNames(cloud.prefix)).toEqual([]);
  const keys = (await cloud.work.list('')).map(({ key }) => key);
  // The rest of the scratch folder expires.
  expect(keys.filter((key) => !key.startsWith('scratch/') || key.startsWith('scratch/self-test/'))).toEqual([]);
}

/** Runs the state machine, and returns its one failed finding. */
async function failure(cloud) {
  const { findings } = (await cloud.succeed('self-test', {})).output;
  expect(findings.at(-1)).toMatchObject({ check: 'self-test: clean-up', status: 'ok' });
  await expectNothingLeft(cloud);
  return findings
    .filter(({ status }) => status === 'failed')
    .map(({ check, detail }) => `${check}: ${detail}`)
    .join();
}

/** Takes an action away from a role until the returned function is called. */
function revoke(cloud, roleArn, action, resource = '') {
  const statements = cloud.deployed
    .statementsOf(roleArn)
    .filter(({ Action, Resource }) => [Action].flat().includes(action) && String(Resource).includes(resource));
  for (const statement of statements) statement.Effect = 'Revoked';
  return () => {
    for (const statement of statements) statement.Effect = 'Allow';
    expect(cloud.policies.denied.splice(0)).toContainEqual(expect.objectContaining({ action }));
  };
}

const roleOf = (cloud, lambda) => cloud.deployed.lambdas.find(({ name }) => name === lambda).Role;
const tableNamed = (cloud, name) =>
  cloud.deployed.all('Glue::Table').find(({ TableInput }) => TableInput.Name === name).TableInput;

test("the self-test passes with the operator's own rules and mode, and touches nothing that readers see", async () => {
  const config = {
    ROBOTS_FILTER: { QUERY_STR: 'visit_total_actions < 3' },
    ROLLOUT: { MODE: 'shadow' },
    OUTPUT: { EXACT_IDENTIFIERS: true },
  };
  const cloud = await deploy(smallDay(), config);

  const { code, stdout } = await cloud.command('doctor', '--aws', '--json');

  const findings = JSON.parse(stdout);
  expect(findings.filter(({ status }) => status !== 'ok')).toEqual([]);
  expect(findings.map(({ check }) => check.replace('self-test: ', '')).slice(-10)).toEqual([
    'Athena',
    'set-up',
    'a day',
    'a month of days',
    'a whole month',
    'drifted types',
    'cutover',
    'rollback',
    'clean-up',
    'cloud dry run',
  ]);
  expect([code, findings.at(-1).detail]).toEqual([0, expect.stringContaining('1 document for 2025-01-15 of site 7')]);
  const queries = [...cloud.athena.queries.values()].map(({ sql }) => sql).join();
  for (const view of ['by_day_self_test', 'by_month_self_test', 'conformed']) {
    for (const table of ['events', 'visits']) expect(queries).toContain(`FROM ${table}_${view}`);
  }
  const changes = cloud.searchRequests.filter(
    ({ method, path }) => method !== 'GET' && !/^\/_(aliases|search|cluster)/.test(path),
  );
  expect(changes.filter(({ path }) => !path.startsWith(`/${cloud.prefix}_selftest`))).toEqual([]);
  expect(changes.map(({ path }) => path).join()).toMatch(/_bulk.*_block\/write.*_clone/);
  expect(cloud.logs.filter((line) => line.includes('CloudWatchMetrics') && line.includes('999999'))).toEqual([]);
  await expectNothingLeft(cloud);
});

test('the self-test names the trial, the step and the remedy when a grant is missing', async () => {
  const cloud = await deploy(smallDay());

  let restore = revoke(cloud, cloud.deployed.machine('run').RoleArn, 'glue:GetTable');
  expect(await failure(cloud)).toMatch(
    /^self-test: a day: The step Count failed: .*glue:GetTable.*A role lacks a permission/s,
  );
  restore();

  restore = revoke(cloud, roleOf(cloud, 'rollout'), 'es:ESHttpPost', '_aliases');
  expect(await failure(cloud)).toMatch(
    /^self-test: cutover: .*refused to change the aliases.*the domain's access policy/s,
  );
  restore();
});

test('the doctor names a table that points to the wrong place', async () => {
  const cloud = await deploy(smallDay());
  for (const name of ['events_by_day', 'events_by_day_self_test']) {
    tableNamed(cloud, name).Parameters['storage.location.template'] += 'elsewhere/';
  }

  const { code, stdout } = await cloud.command('doctor', '--aws');

  expect(code).toBe(1);
  expect(stdout).toMatch(
    /FAILED +self-test: a day +The step Count failed: The query read 0 events.*\n +A Glue table is missing, or differs/,
  );
  expect(stdout).toMatch(/FAILED +cloud dry run +The query read 0 events/);
  await expectNothingLeft(cloud);
});
