import type { SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { ConfigError, jsonOrUndefined, messageOf, UnavailableError } from '../support/errors.ts';

export interface Credentials {
  readonly username?: string | undefined;
  readonly password?: string | undefined;
}

let client: SecretsManagerClient | undefined;

/**
 * A password in config.ini has priority. The cloud never receives that password, and asks Secrets Manager.
 * The secret is `{"username": …, "password": …}`, as RDS writes it, or only the password.
 */
export async function credentialsFor(login: Credentials & { secretArn?: string | undefined }): Promise<Credentials> {
  const { username, password, secretArn } = login;
  if (password || !secretArn) return { username, password };

  const sdk = await import('@aws-sdk/client-secrets-manager');
  client ??= new sdk.SecretsManagerClient({
    region: secretArn.split(':')[3],
    requestHandler: { connectionTimeout: 5000 },
  });
  const { SecretString: secret } = await client
    .send(new sdk.GetSecretValueCommand({ SecretId: secretArn }))
    .catch((error: unknown) => {
      const isRefusal =
        error instanceof sdk.SecretsManagerServiceException && error.$fault === 'client' && !/Throttl/.test(error.name);
      const what = `Cannot read the secret ${secretArn} (${messageOf(error)}).`;
      throw isRefusal
        ? new ConfigError(`${what} Check its ARN, and [AWS] SECRETS_KEY_ARN if it has its own KMS key.`)
        : new UnavailableError(`${what} Check the credentials, and in a VPC the route to Secrets Manager.`);
    });
  if (!secret) throw new ConfigError(`The secret ${secretArn} holds no text. Store the password in it.`);
  const fields = secret.trimStart().startsWith('{') ? jsonOrUndefined<Credentials>(secret) : undefined;
  if (!fields) return { username, password: secret };
  if (!fields.password) throw new ConfigError(`The secret ${secretArn} has no "password" field. Add it.`);
  return { username: fields.username ?? username, password: fields.password };
}
