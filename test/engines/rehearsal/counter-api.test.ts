import { gunzipSync } from 'node:zlib';
import { CreateSecretCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { expect, inject, test } from 'vitest';
import { openStore } from '../../../functions/storage/open-store.ts';
import { documentsOf, KEY, month } from '../../reports/support.ts';
import { sourceRow, Workspace } from '../../support/workspace.ts';
import { indexLikePandas } from '../support/search.ts';
import { deploy } from './stage/deploy.ts';

test('the bundled Lambda streams a report with its own rights and a key from a secret, and logs no key', async () => {
  const name = `counter-${crypto.randomUUID()}`;
  const secret = await new SecretsManagerClient().send(
    new CreateSecretCommand({ Name: name, SecretString: `another-key-0123456789,\n${KEY}` }),
  );
  await fetch(`${inject('motoUrl')}/${name}`, { method: 'PUT' });
  await (await openStore(`s3://${name}`)).write('items.csv', 'identifier,title\nitem-0,Ríos\n');
  const cloud = await deploy(new Workspace({ sources: [sourceRow({ name: 'Río' })] }), {
    COUNTER: {
      DEPLOY_API: true,
      PLATFORM_ID: 'net',
      API_KEYS_SECRET_ARN: secret.ARN,
      ITEMS_FILE: `s3://${name}/items.csv`,
    },
  });
  // More than one page of a scroll.
  const items = Object.fromEntries(Array.from({ length: 5001 }, (_, at) => [`item-${at}`, { ar: [2, 1, 2, 1] }]));
  await indexLikePandas(`${cloud.prefix}-7`, documentsOf(month(1), items));

  const get = (api_key, headers = {}) => {
    const query = {
      customer_id: ['0000000000000000'],
      begin_date: ['2025-01'],
      end_date: ['2025-01'],
      api_key: [api_key],
    };
    const event = {
      httpMethod: 'GET',
      pathParameters: { proxy: '7/r51/reports/ir' },
      multiValueQueryStringParameters: query,
      headers,
    };
    return cloud.lambdas.find(({ resource }) => resource.name === 'counter-api').invoke(event);
  };
  const answer = await get(KEY, { 'Accept-Encoding': 'gzip, deflate' });
  expect(answer).toMatchObject({ statusCode: 200, headers: { 'content-encoding': 'gzip' } });
  const [{ Items }] = JSON.parse(gunzipSync(Buffer.from(answer.base64, 'base64'))).Report_Items;
  expect([Items.length, Items[0]]).toMatchObject([5001, { Item: 'Ríos', Platform: 'Río' }]);

  const refusal = await get(`${KEY}x`);
  expect([refusal.statusCode, JSON.parse(atob(refusal.base64)).Code]).toEqual([401, 2020]);
  await expect.poll(() => cloud.logs.filter((line) => line.includes('Request answered'))).toHaveLength(2);
  expect(cloud.logs.join() + JSON.stringify(cloud.template)).not.toContain(KEY);
});
