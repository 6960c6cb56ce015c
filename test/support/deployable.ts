import { Workspace } from './workspace.ts';

const secret = (name) => `arn:aws:secretsmanager:us-east-1:123456789012:secret:${name}-AbCdEf`;

export const PRIVATE_NETWORK = {
  USAGE_STATS_DB: { SQLALCHEMY_DATABASE_URI: 'mysql+pymysql://reader:database-password@db.example.org/stats' },
  OUTPUT: { ELASTIC_URL: 'https://writer:search-password@search.example.org' },
  MATOMO_DB: { PASSWORD: 'matomo-password' },
  AWS: {
    DATABASE_SECRET_ARN: secret('database'),
    OPENSEARCH_SECRET_ARN: secret('search'),
    LAKE_KEY_ARN: 'arn:aws:kms:us-east-1:123456789012:key/1234abcd-12ab-34cd-56ef-1234567890ab',
    MAP_FILES_PATH: 'the-lake/maps',
    SUBNET_IDS: 'subnet-0123456789abcdef0, subnet-0123456789abcdef1',
    SECURITY_GROUP_IDS: 'sg-0123456789abcdef0',
    ALARM_EMAILS: 'operations@example.org',
  },
};

/** A workspace whose config.ini can be synthesized. */
export const deployable = (config = {}, options = {}) =>
  new Workspace({
    config: { S3_STATS: { EVENTS_PATH: 'the-lake/events', VISITS_PATH: 'the-lake/visits' } },
    ...options,
  }).configure(config);
