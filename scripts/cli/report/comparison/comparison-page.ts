import * as z from 'zod/mini';
import { COMPARISON_FORMAT, type ComparisonReport } from '../../../../functions/rollout/comparison/report.ts';
import { countOf } from '../../../../functions/support/wording.ts';
import { formatPercent } from '../../terminal/format.ts';
import { type Content, html } from '../page/html.ts';
import type { Page } from '../page/page.ts';
import { badge, card, table } from '../page/parts.ts';
import { overview, siteLink, siteView } from '../page/site-view.ts';
import { heading } from '../page/words.ts';
import { readStored, type StoredKind } from '../read-stored.ts';
import { comparisonCards, named } from './cards.ts';

const TITLE = 'Comparison report';

const COMPARISON: StoredKind = {
  verb: 'compare',
  format: COMPARISON_FORMAT,
  marks: z.object({ kind: z.literal('comparison'), documents: z.object(), examples: z.array(z.object()) }),
};

/** The page for one comparison file, or for one file per site. */
export function comparisonPage(paths: readonly string[]): Page {
  const reports = paths.map((path) => readStored<ComparisonReport>(path, COMPARISON));
  const [only] = reports;
  if (only && reports.length === 1) {
    const site = only.site === undefined ? '' : `Site ${only.site}, `;
    return { title: TITLE, subtitle: heading(site + scopeOf(only)), body: comparisonCards(only) };
  }
  const worstFirst = reports
    .map((report) => ({ ...report, site: report.site ?? 0 }))
    .sort((a, b) => b.differingShare - a.differingShare || a.site - b.site);
  const rows = worstFirst.map(({ site, passed, baseline, candidate, differingShare }): Content[] => [
    html`${siteLink(site)} ${!passed && badge('bad', 'Did not pass')}`,
    baseline.documents,
    candidate.documents,
    formatPercent(differingShare),
  ]);
  const head = ['Site', 'Baseline documents', 'Candidate documents', 'Differing'];
  return {
    title: TITLE,
    subtitle: `${reports.filter(({ passed }) => passed).length} of ${countOf(reports.length, 'site')} passed`,
    body: [
      overview(
        card('Sites', 'Choose a site to see it below. Those that differ most come first.', table({ head, rows })),
      ),
      worstFirst.map((report) => siteView(report.site, scopeOf(report), comparisonCards(report))),
    ],
  };
}

const scopeOf = ({ period, comparedAt }: ComparisonReport): string =>
  `${period ? named(period) : 'all periods'}, compared on ${named(comparedAt.slice(0, 10))}`;
