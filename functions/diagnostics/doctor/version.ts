import { type Cluster, RefusedError } from '../../search/cluster.ts';
import { ConfigError } from '../../support/errors.ts';

export interface Release {
  /** Such as `OpenSearch 2.19.1`. */
  readonly name: string;
  readonly warning?: string | undefined;
}

interface Root {
  readonly version?: { readonly number?: string; readonly distribution?: string };
}

const SUPPORTED = 'The supported releases are OpenSearch 1.3, 2.x and 3.x, and Elasticsearch 7.10.';

/** Fails if the address is not the root of a cluster, or if its release is too old to work. */
export async function checkRelease(cluster: Cluster): Promise<Release> {
  const notACluster = (cause: string): ConfigError =>
    new ConfigError(
      `${cluster.settings.url} is not the address of a cluster (${cause}). Check ELASTIC_URL, and the path in it.`,
    );
  let root: Root;
  try {
    root = await cluster.send<Root>('tell its version', (client) => client.info());
  } catch (error) {
    if (!(error instanceof RefusedError) || error.status === 401) throw error;
    if (error.status !== 403) throw notACluster(`it answers ${error.status} ${error.type ?? 'with no version'}`);
    return { name: 'an unknown release', warning: `${error.message} ${SUPPORTED}` };
  }
  if (!root.version?.number) throw notACluster('its answer has no version');
  return releaseOf(root.version.number, root.version.distribution === 'opensearch');
}

/** An OpenSearch in Amazon's compatibility mode calls itself 7.10.2. */
function releaseOf(number: string, isOpenSearch: boolean): Release {
  const [major = 0, minor = 0] = number.split('.').map(Number);
  const name = `${isOpenSearch ? 'OpenSearch' : 'Elasticsearch'} ${number}`;
  if (!isOpenSearch && (major < 7 || (major === 7 && minor < 10))) {
    throw new ConfigError(`${name} is too old: it cannot require an alias in a write. Upgrade it. ${SUPPORTED}`);
  }
  const isSupported = (major === 7 && minor === 10) || (isOpenSearch && major <= 3 && (major > 1 || minor >= 3));
  return { name, warning: isSupported ? undefined : `${name} has not been tested. ${SUPPORTED}` };
}
