import { randomBytes } from 'node:crypto';
import { inject } from 'vitest';
import { FolderStore } from '../../../functions/storage/folder-store.ts';
import { openStore } from '../../../functions/storage/open-store.ts';

// Importing this file points every AWS client of the test, and of the commands that it starts, at moto.
process.env.AWS_ENDPOINT_URL = inject('motoUrl');

export async function createBucket(name = `bucket-${randomBytes(5).toString('hex')}`) {
  const response = await fetch(`${inject('motoUrl')}/${name}`, { method: 'PUT' });
  if (!response.ok) throw new Error(`Cannot create the bucket ${name}: ${await response.text()}`);
  return name;
}

async function upload(folder, location) {
  const [from, to] = [new FolderStore(folder), await openStore(location)];
  for (const { key } of await from.list('')) await to.write(key, (await from.read(key)).body);
}

/** Uploads a workspace's lake to a bucket of its own, and points config.ini there. */
export async function moveLakeToS3(workspace) {
  const bucket = await createBucket();
  await upload(workspace.path('lake'), `s3://${bucket}/lake`);
  workspace.configure({
    S3_STATS: { EVENTS_PATH: `${bucket}/lake/events`, VISITS_PATH: `s3://${bucket}/lake/visits/` },
  });
  return bucket;
}
