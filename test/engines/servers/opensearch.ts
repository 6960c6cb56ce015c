import { javaCommand, serverFile } from './java.ts';
import { expectOk, type HttpServer, launch } from './launch.ts';
import { freePort, LOOPBACK, loopbackUrl } from './ports.ts';

/** Maven Central has no analysis module for the two oldest, so they cannot have exact identifiers here. */
export const RELEASES = {
  'Elasticsearch 7.10': { product: 'elasticsearch', version: '7.10.2', java: 17, analysis: false },
  'OpenSearch 1.3': { product: 'opensearch', version: '1.3.20', java: 17, analysis: false },
  'OpenSearch 2.11': { product: 'opensearch', version: '2.11.1', java: 17, analysis: true },
  'OpenSearch 2.19': { product: 'opensearch', version: '2.19.6', java: 17, analysis: true },
  'OpenSearch 3.2': { product: 'opensearch', version: '3.2.0', java: 21, analysis: true },
};

interface NodeOptions {
  port?: number;
  release?: keyof typeof RELEASES;
  megabytes?: number;
  settings?: Record<string, string | number | boolean>;
  /** Maven coordinates of a plugin's zip file, as group:artifact:version:zip. */
  plugin?: string;
  /** Files for the node's config folder, by their paths. */
  config?: Record<string, string>;
  headers?: Record<string, string>;
}

function pomOf(artifacts: string[]): string {
  const dependencies = artifacts.map((artifact) => {
    const [group, name, version, type = 'jar'] = artifact.split(':');
    // A plugin's zip file already holds its dependencies.
    const exclusions = type === 'zip' ? '<exclusion><groupId>*</groupId><artifactId>*</artifactId></exclusion>' : '';
    return `<dependency><groupId>${group}</groupId><artifactId>${name}</artifactId><version>${version}</version>
      <type>${type}</type><exclusions>${exclusions}</exclusions></dependency>`;
  });
  return `<project><modelVersion>4.0.0</modelVersion><groupId>usage-stats</groupId><artifactId>search</artifactId>
    <version>1</version><dependencies>${dependencies.join('')}</dependencies></project>`;
}

async function nodeCommand({ release = 'OpenSearch 2.19', megabytes = 1024, plugin }: NodeOptions): Promise<string[]> {
  const { product, version, java, analysis } = RELEASES[release];
  const modules = ['transport-netty4-client', ...(analysis ? ['analysis-common'] : [])];
  return javaCommand({
    name: product,
    release: java,
    pom: pomOf([
      `org.${product}:${product}:${version}`,
      ...modules.map((module) => `org.${product}.plugin:${module}:${version}`),
      'org.apache.logging.log4j:log4j-core:2.25.4',
      'org.apache.logging.log4j:log4j-api:2.25.4',
      ...(plugin ? [plugin] : []),
    ]),
    source: (await serverFile('opensearch/Server.java')).replaceAll('org.opensearch', `org.${product}`),
    jvmOptions: [`-Xms${megabytes}m`, `-Xmx${megabytes}m`],
  });
}

export async function startOpenSearch(options: NodeOptions = {}): Promise<HttpServer> {
  const java = await nodeCommand(options);
  const port = await freePort(options.port);
  const url = loopbackUrl(port);
  const settings = { 'http.port': port, 'transport.port': 0, 'discovery.type': 'single-node', ...options.settings };
  const stop = await launch({
    name: 'OpenSearch',
    command: [...java, ...Object.entries(settings).map((setting) => setting.join('='))],
    files: Object.fromEntries(Object.entries(options.config ?? {}).map(([path, text]) => [`config/${path}`, text])),
    probe: () => expectOk(`${url}/_cluster/health?wait_for_status=green&timeout=5s`, options.headers),
  });
  return { url, stop };
}

/** Starts one node in each zone. The first node manages the cluster. */
export async function startZones(zones: string[], settings: NodeOptions['settings']): Promise<HttpServer> {
  await nodeCommand({});
  const managerPort = await freePort();
  const starts = zones.map((zone, at) =>
    startOpenSearch({
      megabytes: 384,
      settings: {
        'node.name': zone,
        'node.attr.zone': zone,
        'node.roles': at === 0 ? 'cluster_manager,data' : 'data',
        'transport.port': at === 0 ? managerPort : 0,
        'discovery.type': 'zen',
        'discovery.seed_hosts': `${LOOPBACK}:${managerPort}`,
        'cluster.initial_cluster_manager_nodes': zones[0] as string,
        ...settings,
      },
    }),
  );
  const stop = async (): Promise<void> => {
    await Promise.allSettled(starts.map(async (start) => (await start).stop()));
  };
  const [first] = await Promise.all(starts).catch((error: unknown) => stop().then(() => Promise.reject(error)));
  return { url: (first as HttpServer).url, stop };
}
