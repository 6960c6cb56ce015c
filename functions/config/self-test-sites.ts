// The self-test of a deployment sends ordinary inputs to the ordinary state machines. Its site ids tell the steps to
// use the built-in lake and scratch indices.

export const SELF_TEST_SITES = { first: 999_999_000, count: 1000 } as const;

/** Matches those ids in an IAM policy. */
export const SELF_TEST_SITE_PATTERN = '999999???';

/** In the scratch store. It holds a folder for each table, and one for the source rows. */
export const SELF_TEST_FOLDER = 'self-test';

export const isSelfTestSite = (site: unknown): site is number =>
  typeof site === 'number' && site >= SELF_TEST_SITES.first && site < SELF_TEST_SITES.first + SELF_TEST_SITES.count;

/** The start of the name of every scratch index. The API's pattern does not match it, and our permissions do. */
export const selfTestIndices = (indexPrefix: string): string => `${indexPrefix}_selftest`;
