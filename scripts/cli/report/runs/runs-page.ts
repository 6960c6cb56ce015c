import pMap from 'p-map';
import { periodEnd, periodStart } from '../../../../functions/config/period.ts';
import { unique } from '../../../../functions/support/lists.ts';
import { withConnection } from '../../../../functions/support/sql/duckdb.ts';
import { countOf } from '../../../../functions/support/wording.ts';
import { type Html, html } from '../page/html.ts';
import type { Page } from '../page/page.ts';
import { card, table } from '../page/parts.ts';
import { overview, siteLink } from '../page/site-view.ts';
import { heading, periodName } from '../page/words.ts';
import { noticesCard, statusBadge } from './notices.ts';
import { rankingsOf } from './rankings.ts';
import { levelName, siteSection } from './site-section.ts';
import type { Site } from './sites.ts';

const MEMORY_LIMIT_BYTES = 512 * 2 ** 20;

export async function runsPage(sites: readonly Site[]): Promise<Page> {
  const isNetwork = sites.length > 1;
  const sections = await withConnection(
    (connection) =>
      pMap(sites, async (site) => siteSection(site, await rankingsOf(connection, site)), { concurrency: 1 }),
    { memoryLimitBytes: MEMORY_LIMIT_BYTES },
  );
  return {
    title: 'Usage report',
    subtitle: `${isNetwork ? countOf(sites.length, 'site') : `Site ${sites[0]?.site}`}, ${timeSpan(sites)}`,
    body: [overview(noticesCard(sites), isNetwork && sitesCard(sites)), sections],
  };
}

function timeSpan(sites: readonly Site[]): string {
  const runs = sites.flatMap(({ counted, failed }) => [...counted, ...failed]);
  const first = runs.reduce((a, b) => (periodStart(b) < periodStart(a) ? b : a));
  const last = runs.reduce((a, b) => (periodEnd(b) > periodEnd(a) ? b : a));
  return unique([first, last].map(periodName)).join(' to ');
}

function sitesCard(sites: readonly Site[]): Html {
  const named = new Set(sites.flatMap(({ totals }) => Object.keys(totals)));
  const metrics = [...named].filter((metric) => sites.some(({ totals }) => totals[metric]));
  const rows = sites.map((site) => [
    html`${siteLink(site.site)} <span class="soft">${levelName(site)}</span> ${statusBadge(site)}`,
    ...metrics.map((metric) => site.totals[metric] ?? '–'),
  ]);
  return card(
    'Sites',
    'Choose a site to see it below. Each has its own traffic, so the sites are not added up.',
    table({ head: ['Site', ...metrics.map(heading)], rows }),
  );
}
