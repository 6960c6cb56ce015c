import { existsSync, readFileSync } from 'node:fs';
import { expect, inject, onTestFinished } from 'vitest';
import { openStore } from '../../../../functions/storage/open-store.ts';
import { usageStats } from '../../../support/command.ts';
import { arn } from '../../../support/stack.ts';
import { moveLakeToS3 } from '../../support/s3.ts';
import { faultProxy, ownIndices } from '../../support/search.ts';
import { signerOf } from './gateway.ts';
import { Rehearsal } from './rehearsal.ts';

const DOMAIN = arn('es', 'domain/usage');

/**
 * Deploys a workspace for one test, with its lake on S3 and requests to OpenSearch signed.
 * The test fails if a policy refused any call, even one that a retry made up for.
 */
export async function deploy(workspace, config = {}) {
  const output = ownIndices();
  const bucket = await moveLakeToS3(workspace);
  const bucketStore = await openStore(`s3://${bucket}`);
  const mapFile = workspace.path('identifier-map.csv');
  if (existsSync(mapFile)) await bucketStore.write('maps/identifier-map.csv', readFileSync(mapFile));

  const domain = await faultProxy((request) => {
    const { role } = signerOf(request.headers);
    const action = `es:ESHttp${request.method[0]}${request.method.slice(1).toLowerCase()}`;
    const isAllowed =
      !role || rehearsal.policies.allows(role, action, DOMAIN + decodeURIComponent(request.path.split('?')[0]));
    return isAllowed ? rehearsal.searchFault?.(request) : { status: 403 };
  });
  workspace.configure({
    OUTPUT: { ...output, ELASTIC_URL: domain.url },
    AWS: {
      STACK_NAME: output.INDEX_PREFIX,
      OPENSEARCH_DOMAIN_ARN: DOMAIN,
      MAP_FILES_PATH: `${bucket}/maps`,
      QUIET_SECONDS: 2,
    },
  });
  workspace.configure(config);

  const rehearsal = await Rehearsal.deploy(workspace.config, workspace.path('cdk.out'), {
    motoUrl: inject('motoUrl'),
    trinoUrl: inject('trinoUrl'),
  });
  workspace.configure({ RUNS: { WORK_PATH: rehearsal.work.locate('') } });
  onTestFinished(() => {
    rehearsal.stop();
    expect(rehearsal.policies.denied).toEqual([]);
  });
  return Object.assign(rehearsal, {
    bucket,
    bucketStore,
    searchRequests: domain.requests,
    prefix: output.INDEX_PREFIX,
    command: (...args) => usageStats(args, { cwd: workspace.folder, env: { AWS_ENDPOINT_URL: rehearsal.gateway.url } }),
  });
}
