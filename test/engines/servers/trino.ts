import { javaCommand, serverFile } from './java.ts';
import { type HttpServer, launch } from './launch.ts';
import { freePort, loopbackUrl } from './ports.ts';

export interface TrinoResult {
  columns: { name: string; type: string }[];
  rows: unknown[][];
}

interface ResultPage {
  nextUri?: string;
  columns?: TrinoResult['columns'];
  data?: unknown[][];
  error?: { errorName: string; message: string };
}

const SESSION = {
  'X-Trino-User': 'tests',
  'X-Trino-Catalog': 'hive',
  'X-Trino-Schema': 'default',
  'X-Trino-Time-Zone': 'UTC',
  // The file metastore fails when asked for the statistics of a partition that is only projected.
  'X-Trino-Session': 'task_concurrency=1,hive.statistics_enabled=false',
  // Without this, timestamps are reported to the millisecond whatever their type.
  'X-Trino-Client-Capabilities': 'PARAMETRIC_DATETIME',
};

/** Trino with an empty `hive.default` schema, whose `s3://` locations are on `s3Endpoint`. */
export async function startTrino({ s3Endpoint }: { s3Endpoint: string }): Promise<HttpServer> {
  const java = await javaCommand({
    name: 'trino',
    release: 24,
    pom: await serverFile('trino/pom.xml'),
    source: await serverFile('trino/Server.java'),
    jvmOptions: ['-Xms2g', '-Xmx2g', '--add-modules=jdk.incubator.vector'],
  });
  const port = await freePort();
  const url = loopbackUrl(port);
  const stop = await launch({
    name: 'Trino',
    command: [...java, String(port), s3Endpoint],
    probe: async () => {
      await trinoQuery(url, 'CREATE SCHEMA IF NOT EXISTS hive.default');
      // Reading needs the node to have announced the catalog, which comes later.
      await trinoQuery(url, 'SELECT count(*) FROM hive.information_schema.schemata');
    },
  });
  return { url, stop };
}

/** Runs one statement in `hive.default`. A failure's message starts with Trino's error name. */
export async function trinoQuery(url: string, sql: string): Promise<TrinoResult> {
  const pages: ResultPage[] = [];
  let response = await fetch(`${url}/v1/statement`, { method: 'POST', headers: SESSION, body: sql });
  for (;;) {
    if (!response.ok) throw new Error(`Trino answered ${response.status}: ${await response.text()}`);
    const page = (await response.json()) as ResultPage;
    if (page.error) throw new Error(`${page.error.errorName}: ${page.error.message}`);
    pages.push(page);
    if (!page.nextUri) break;
    response = await fetch(page.nextUri, { headers: SESSION });
  }
  const columns = pages.find((page) => page.columns)?.columns ?? [];
  return { columns: columns.map(({ name, type }) => ({ name, type })), rows: pages.flatMap((page) => page.data ?? []) };
}
