import { createHash, timingSafeEqual } from 'node:crypto';
import { type ApiSettings, checkApiKeys } from '../../config/report-settings.ts';
import { credentialsFor } from '../../config/secrets.ts';
import { CounterError } from '../counter/exceptions.ts';
import { worldId } from '../counter/header.ts';
import type { Parameters } from '../counter/request.ts';
import { WORLD } from '../counter/standard.ts';

/** The keys in config.ini, or else those in the secret. */
export async function loadKeys({ keys, keysSecretArn }: ApiSettings): Promise<readonly string[]> {
  if (keys.length > 0 || !keysSecretArn) return keys;
  const { password = '' } = await credentialsFor({ secretArn: keysSecretArn });
  return checkApiKeys(password.split(/[\s,]+/).filter(Boolean), `The secret ${keysSecretArn}`);
}

const digestOf = (key: string): Buffer => createHash('sha256').update(key).digest();

/** Some harvesters have a field only for `requestor_id`, so the key may come under either name. */
export function checkKey({ api_key: apiKey, requestor_id: requestorId }: Parameters, keys: readonly string[]): void {
  // Digests have equal lengths, and `filter` compares with every key. So the time taken reveals nothing about a key.
  const given = digestOf(apiKey || requestorId || '');
  if (keys.filter((key) => timingSafeEqual(digestOf(key), given)).length > 0) return;
  throw new CounterError(!apiKey && requestorId ? 2000 : 2020, 'Send a valid key as api_key.');
}

export function checkCustomer({ customer_id: customer }: Parameters, platformId: string): void {
  if (!customer) throw new CounterError(1030, `customer_id is missing. Use ${WORLD.id}.`);
  if (customer !== WORLD.id && customer !== worldId(platformId)) {
    throw new CounterError(2010, `Usage is reported only for ${WORLD.name}. Use customer_id ${WORLD.id}.`);
  }
}
