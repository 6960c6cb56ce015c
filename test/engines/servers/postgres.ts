import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import pg from 'pg';
import { type DatabaseServer, LOGIN } from './database.ts';
import { aptInstall, isRoot } from './debian.ts';
import { launch } from './launch.ts';
import { freePort, LOOPBACK } from './ports.ts';

const DEBIAN_RELEASES = '/usr/lib/postgresql';

// PostgreSQL refuses to run as root.
const NOBODY = { uid: 65_534, gid: 65_534 };

// Otherwise the package creates a system-wide cluster and starts it.
const WITHOUT_MAIN_CLUSTER = `
  setting=/etc/postgresql-common/createcluster.d/usage-stats.conf
  mkdir -p "$(dirname $setting)"
  echo 'create_main_cluster = false' > $setting
  trap 'rm $setting' EXIT
`;

async function findBinaries(): Promise<string | undefined> {
  const releases = await readdir(DEBIAN_RELEASES).catch(() => []);
  return releases.map((release) => join(DEBIAN_RELEASES, release, 'bin')).find((bin) => existsSync(`${bin}/initdb`));
}

export async function startPostgres(): Promise<DatabaseServer> {
  if (!(await findBinaries())) await aptInstall('postgresql', WITHOUT_MAIN_CLUSTER);
  const bin = await findBinaries();
  const port = await freePort();
  const script = `
    printf %s "$PASSWORD" > password
    ${bin}/initdb -D data --username=${LOGIN.user} --pwfile=password --auth=scram-sha-256 --encoding=UTF8 --no-sync
    echo 'CREATE DATABASE ${LOGIN.database}' | ${bin}/postgres --single -D data -c fsync=off postgres
    exec ${bin}/postgres -D data -h ${LOOPBACK} -p ${port} -c unix_socket_directories= -c fsync=off
  `;
  const stop = await launch({
    name: 'PostgreSQL',
    command: ['sh', '-ec', script],
    env: { PASSWORD: LOGIN.password, LC_ALL: 'C' },
    account: isRoot ? NOBODY : undefined,
    stopSignal: 'QUIT',
    probe: async () => {
      const client = new pg.Client({ host: LOOPBACK, port, ...LOGIN });
      await client.connect();
      await client.end();
    },
  });
  return { ...LOGIN, port, stop };
}
