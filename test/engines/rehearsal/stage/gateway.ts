// Stands between the Lambdas and moto. Each Lambda signs with its role's name as its key, which tells whose call it is.

import { once } from 'node:events';
import { createServer, request as send } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { ACCOUNT, arn } from '../../../support/stack.ts';
import { listen, loopbackUrl } from '../../servers/ports.ts';

const S3_ACTIONS = { GET: 'GetObject', HEAD: 'GetObject', PUT: 'PutObject', DELETE: 'DeleteObject' };

/** The role and service of a signed request. The tests' own calls have no role. */
export function signerOf(headers) {
  const [, key = '', service] = /Credential=([^/]+)\/\d+\/[^/]+\/([^/]+)/.exec(headers.authorization ?? '') ?? [];
  return { role: key.startsWith('Pipeline') ? `arn:aws:iam::${ACCOUNT}:role/${key}` : undefined, service };
}

/** The action, resource and condition keys that IAM would see. */
function iamCall(service, { method, url }, operation, json) {
  if (service !== 's3') {
    const resource = json.SecretId ?? json.stateMachineArn ?? arn('sqs', json.QueueUrl?.split('/').at(-1));
    return [`${service}:${operation}`, resource];
  }
  const { pathname, searchParams } = new URL(url, 'http://127.0.0.1');
  const resource = `arn:aws:s3:::${decodeURIComponent(pathname).slice(1).replace(/\/$/, '')}`;
  if (searchParams.has('list-type')) {
    return ['s3:ListBucket', resource, { 's3:prefix': searchParams.get('prefix') ?? '' }];
  }
  return [`s3:${S3_ACTIONS[method]}`, resource];
}

/** `bound` answers the operations that start or follow work, which moto records but does not do. */
export async function startGateway(motoUrl, policies, bound) {
  const server = createServer(async (request, response) => {
    const body = await buffer(request);
    const { role, service } = signerOf(request.headers);
    const operation = request.headers['x-amz-target']?.split('.').at(-1);
    const json = operation ? JSON.parse(body) : {};
    const answer = (status, fields) =>
      response.writeHead(status, { 'content-type': 'application/x-amz-json-1.0' }).end(JSON.stringify(fields));

    if (role && !policies.allows(role, ...iamCall(service, request, operation, json))) {
      response
        .writeHead(403)
        .end(operation ? '{"__type":"AccessDeniedException"}' : '<Error><Code>AccessDenied</Code></Error>');
    } else if (bound[operation]) {
      await bound[operation](json).then(
        (fields) => answer(200, fields),
        ({ name, message }) => answer(400, { __type: name, message }),
      );
    } else {
      const { expect: _, 'transfer-encoding': __, ...headers } = request.headers;
      const options = {
        method: request.method,
        path: request.url,
        headers: { ...headers, 'content-length': body.length },
        agent: false,
      };
      const [forwarded] = await once(send(motoUrl, options).end(body), 'response');
      forwarded.pipe(response.writeHead(forwarded.statusCode, forwarded.headers));
    }
  });
  const url = loopbackUrl(await listen(server));
  return { url, stop: () => server.close().closeAllConnections() };
}
