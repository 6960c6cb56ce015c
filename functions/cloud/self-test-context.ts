import { Ini } from '../config/ini.ts';
import { readRules } from '../config/rules.ts';
import { isSelfTestSite, SELF_TEST_FOLDER, selfTestIndices } from '../config/self-test-sites.ts';
import { readThresholds } from '../config/thresholds.ts';
import type { CloudContext } from './state.ts';

/** The known answers depend on these rules, so the operator's own are not used. */
const CONFIG = String.raw`
[GENERAL]
ACTIONS = views, outlinks, downloads, conversions
ACTIONS_ID = 1, 2, 3, -1
[LABELS]
COUNTRY = country
STATS_BY_COUNTRY = stats_by_country
[ROBOTS_FILTER]
QUERY_STR = visit_total_actions < 100 and avg_action_time > 2
[ASSETS_FILTER]
REGEX = ^.\.[a-z]{3}\.(jpg|png)$
`;

export const selfTestSourceKey = (site: number): string => `${SELF_TEST_FOLDER}/sources/${site}.json`;

/** All that the self-test changes. No step, query or state machine knows of it: they follow their context. */
export function contextOfSite(context: CloudContext, site: unknown): CloudContext {
  if (!isSelfTestSite(site)) return context;
  const { settings, scratch } = context;
  const ini = new Ini(CONFIG, 'the self-test');
  const inScratch = (table: string): string => scratch.locate(`${SELF_TEST_FOLDER}/${table}`);
  return {
    ...context,
    // Nothing exports into this lake, so waiting would not help.
    ...{ tableSuffix: '_self_test', exportWaitSeconds: 0, publishesMetrics: false },
    settings: {
      ...settings,
      rules: readRules(ini),
      quality: readThresholds(ini),
      lake: { events: inScratch('events'), visits: inScratch('visits') },
      sources: { kind: 'json', location: scratch.locate(selfTestSourceKey(site)) },
      search: { ...settings.search, indexPrefix: selfTestIndices(settings.search.indexPrefix) + site, mode: 'live' },
    },
  };
}
