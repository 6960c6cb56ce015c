// The settings of `[COUNTER]` that decide no number. They are not part of `Rules`, so they change no fingerprint.

import { dirname, resolve } from 'node:path';
import { fileLocation } from '../storage/location.ts';
import { ConfigError } from '../support/errors.ts';
import type { Ini } from './ini.ts';

export interface ReportSettings {
  readonly platformId: string;
  readonly itemsFile: string | undefined;
}

export interface ApiSettings extends ReportSettings {
  readonly isPublic: boolean;
  readonly keys: readonly string[];
  readonly keysSecretArn: string | undefined;
  readonly maxMonths: number;
  readonly maxConcurrent: number;
}

export const REPORT_KEYS = [
  ...['PLATFORM_ID', 'ITEMS_FILE', 'API_KEYS', 'API_KEYS_SECRET_ARN', 'PUBLIC'],
  ...['MAX_MONTHS', 'MAX_CONCURRENT_REQUESTS', 'DEPLOY_API'],
];

export function readItemsFileSetting(ini: Ini, configFile: string): string | undefined {
  const path = ini.optional('COUNTER', 'ITEMS_FILE');
  return path && fileLocation(path, dirname(resolve(configFile)));
}

export function readReportSettings(ini: Ini, configFile: string): ReportSettings {
  const platformId = ini.optional('COUNTER', 'PLATFORM_ID') ?? '';
  if (!/^[a-z][\w./]{1,16}$/i.test(platformId)) {
    const form = '2 to 17 ASCII letters, digits, _ . or /, starting with a letter';
    ini.refuse('COUNTER', 'PLATFORM_ID', `must be a short name for your network, such as lareferencia: ${form}.`);
  }
  return { platformId, itemsFile: readItemsFileSetting(ini, configFile) };
}

/** No message here shows a value, because any of them may be a key in the wrong place. */
export function readApiSettings(ini: Ini, configFile: string): ApiSettings {
  const reports = readReportSettings(ini, configFile);
  const isPublic = ini.boolean('COUNTER', 'PUBLIC') ?? false;
  const keys = checkApiKeys(ini.list('COUNTER', 'API_KEYS'), `${configFile}: [COUNTER] API_KEYS`);
  const keysSecretArn = ini.optional('COUNTER', 'API_KEYS_SECRET_ARN');
  if (keysSecretArn && !/^arn:[\w-]+:secretsmanager:[\w-]+:\d{12}:secret:.+-\w{6}$/.test(keysSecretArn)) {
    const example = 'arn:aws:secretsmanager:REGION:ACCOUNT:secret:NAME-AbCdEf';
    ini.refuse('COUNTER', 'API_KEYS_SECRET_ARN', `must be a whole ARN, such as ${example}.`);
  }
  const hasKeys = keys.length > 0 || keysSecretArn !== undefined;
  if (isPublic && hasKeys) ini.refuse('COUNTER', 'PUBLIC', 'is true, so the API keys would be ignored. Keep only one.');
  if (!isPublic && !hasKeys) {
    const remedy = 'Add a key (try: openssl rand -hex 16), or set PUBLIC = true to let anyone read the reports.';
    ini.refuse('COUNTER', 'API_KEYS', `is missing, and so is API_KEYS_SECRET_ARN. ${remedy}`);
  }
  return {
    ...{ ...reports, isPublic, keys, keysSecretArn },
    // The standard requires the current year and the 24 months before it.
    maxMonths: ini.integer('COUNTER', 'MAX_MONTHS', 1, 1200) ?? 36,
    maxConcurrent: ini.integer('COUNTER', 'MAX_CONCURRENT_REQUESTS', 1, 100) ?? 2,
  };
}

/** A key must be hard to guess, and must be safe in an address without escapes. */
export function checkApiKeys(keys: string[], where: string): string[] {
  if (keys.every((key) => /^[\w.~-]{16,}$/.test(key))) return keys;
  const form = 'at least 16 ASCII letters, digits, _ . ~ or -';
  throw new ConfigError(`${where} has a key that cannot be used. Each needs ${form}. Separate keys with commas.`);
}
