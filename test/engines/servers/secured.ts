import { stringify } from 'yaml';
import { selfSignedCertificate } from './certificate.ts';
import type { HttpServer } from './launch.ts';
import { startOpenSearch } from './opensearch.ts';

export const PASSWORD = 'for-tests-only';
const PASSWORD_HASH = '$2y$04$u5hqRMMlMiZPqitWFMP.7.R5TcDj0qy4XVt.MUmo9MvqKJHux/Iem';

const BASIC_LOGIN = {
  http_enabled: true,
  order: 0,
  http_authenticator: { type: 'basic', challenge: true },
  authentication_backend: { type: 'intern' },
};

/** A node with the security plugin. Each role gets a user of the same name, and `headers` logs in with all rights. */
export async function startSecured(roles: Record<string, object>): Promise<HttpServer & { headers: object }> {
  const { key, cert } = await selfSignedCertificate();
  const names = ['admin', ...Object.keys(roles)];
  const forEachUser = (entry: (name: string) => object): object =>
    Object.fromEntries(names.map((name) => [name, entry(name)]));
  const files = {
    config: { config: { dynamic: { authc: { basic: BASIC_LOGIN } } } },
    internal_users: forEachUser(() => ({ hash: PASSWORD_HASH })),
    roles: {
      ...roles,
      admin: { cluster_permissions: ['*'], index_permissions: [{ index_patterns: ['*'], allowed_actions: ['*'] }] },
    },
    roles_mapping: forEachUser((name) => ({ users: [name] })),
    action_groups: {},
    tenants: {},
  };
  const yaml = Object.entries(files).map(([name, entries]) => [
    `opensearch-security/${name}.yml`,
    stringify(
      { _meta: { type: name.replace('_', ''), config_version: 2 }, ...entries },
      { aliasDuplicateObjects: false },
    ),
  ]);
  const headers = { authorization: `Basic ${Buffer.from(`admin:${PASSWORD}`).toString('base64')}` };
  const server = await startOpenSearch({
    megabytes: 512,
    plugin: 'org.opensearch.plugin:opensearch-security:2.19.1.0:zip',
    config: { 'node.pem': cert, 'node.key': key, ...Object.fromEntries(yaml) },
    headers,
    settings: {
      'plugins.security.ssl.transport.pemcert_filepath': 'node.pem',
      'plugins.security.ssl.transport.pemkey_filepath': 'node.key',
      'plugins.security.ssl.transport.pemtrustedcas_filepath': 'node.pem',
      'plugins.security.nodes_dn': 'CN=node',
      'plugins.security.allow_default_init_securityindex': true,
    },
  });
  return { ...server, headers };
}
