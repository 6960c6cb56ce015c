import type { Level } from '../../../../functions/config/level.ts';
import { STEPS, type Step, workingMs } from '../../../../functions/run/step-times.ts';
import { groupBy } from '../../../../functions/support/lists.ts';
import { countOf, formatCount } from '../../../../functions/support/wording.ts';
import { formatDuration, formatShare } from '../../terminal/format.ts';
import { type Content, type Html, html } from '../page/html.ts';
import { aside, card, shareBar, sideBySide, table, tiles, untrusted, withRestFolded } from '../page/parts.ts';
import { siteView } from '../page/site-view.ts';
import { heading } from '../page/words.ts';
import { countIn, funnelCard } from './events.ts';
import type { Ranked, Rankings } from './rankings.ts';
import { type Site, sumTotals } from './sites.ts';
import { trendCards } from './trend.ts';

const SHOWN_COUNTRIES = 10;
const MERGE_EXAMPLES = { shown: 4, kept: 20 };

const LEVEL_NAMES: Readonly<Record<Level, string>> = {
  R: 'Repository',
  N: 'National aggregator',
  L: 'Regional aggregator',
};

const STEP_NAMES: Readonly<Record<Step, string>> = {
  Prepare: 'Find and check the files',
  Conform: 'Convert files',
  Count: 'Filter and count',
  MapIdentifiers: 'Map identifiers',
  Merge: 'Merge items',
  OpenIndex: 'Open the index',
  Write: 'Write the results',
  Finish: 'Verify and record',
};

export const levelName = ({ level }: Site): string | undefined => level && LEVEL_NAMES[level];

export const siteSection = (site: Site, rankings: Rankings | undefined): Html =>
  siteView(site.site, levelName(site), siteBody(site, rankings));

function siteBody(site: Site, rankings: Rankings | undefined): Content {
  const { counted, metrics, totals, overlapping } = site;
  if (countIn(counted, 'eventsRead') === 0) {
    return card(
      'No figures',
      counted.length > 0 ? 'No events were found for this site.' : 'Every run of this site failed.',
    );
  }
  return [
    tiles([
      ...metrics.map((metric) => [heading(metric), totals[metric] ?? 0] as const),
      ...(rankings?.absent === 0 ? [['Items used', rankings.distinctItems] as const] : []),
      ['Visits without robots', countIn(counted, 'visitsAfterRobots')],
    ]),
    trendCards(site),
    sideBySide(funnelCard(counted), rankings && countriesCard(site, rankings)),
    rankings ? itemsCard(site, rankings) : metrics.length > 0 && card('Top items and countries', NO_DOCUMENTS),
    sideBySide(mergesCard(site), stepsCard(site)),
    aside([
      metrics.includes('conversions') &&
        'A conversion is a visit that viewed an item and also downloaded it or followed its link. ',
      overlapping > 0 && `Left out, because other runs cover the same days: ${countOf(overlapping, 'run')}.`,
    ]),
  ];
}

const NO_DOCUMENTS =
  'These need the documents, which this folder does not have. Run or backfill with --out to get them.';

function rankedTable({ metrics }: Site, what: string, ranked: readonly Ranked[], name: (one: Ranked) => Html): Html {
  const rows = ranked.map((one) => [name(one), ...metrics.map((metric) => one.totals[metric] ?? 0)]);
  return table({ head: [what, ...metrics.map(heading)], rows });
}

const order = ({ metrics }: Site, { absent }: Rankings): string =>
  `Ordered by ${metrics[0]}.${absent > 0 ? ` Leaves out ${countOf(absent, 'period')} whose documents are not in the folder.` : ''}`;

function itemsCard(site: Site, rankings: Rankings): Html {
  const items = rankedTable(site, 'Identifier', rankings.items, ({ name }) => untrusted(name));
  return card('Top items', order(site, rankings), items);
}

function countriesCard(site: Site, rankings: Rankings): Html {
  const { countries } = rankings;
  const size = (one: Ranked | undefined): number => one?.totals[site.metrics[0] ?? ''] ?? 0;
  const name = (one: Ranked): Html => html`${one.name}${shareBar(size(one), size(countries[0]))}`;
  return card(
    'Where visitors come from',
    order(site, rankings),
    withRestFolded(countries, SHOWN_COUNTRIES, (some) => rankedTable(site, 'Country', some, name)),
  );
}

function mergesCard({ counted }: Site): Html {
  const title = 'Items with more than one name';
  const identifiers = countIn(counted, 'identifiers');
  const merged = identifiers - countIn(counted, 'documents');
  if (merged === 0) return card(title, 'No identifiers were merged.');
  const latestFirst = counted.toReversed().flatMap(({ mergeExamples = [] }) => mergeExamples);
  const rows = groupBy(latestFirst, ({ identifier }) => identifier)
    .slice(0, MERGE_EXAMPLES.kept)
    .map(([{ identifier, raw }]) => [
      untrusted(identifier),
      raw.filter((name) => name !== identifier).map((name) => aside(['also as ', untrusted(name)])),
    ])
    .map((parts) => [parts]);
  return card(
    title,
    `${formatCount(merged)} of ${countOf(identifiers, 'identifier')} (${formatShare(merged, identifiers)}${counted.length > 1 ? ', period by period' : ''}) ` +
      'were another name for an item, and were added to it.',
    withRestFolded(rows, MERGE_EXAMPLES.shown, (some) => table({ head: ['Examples'], rows: some })),
  );
}

function stepsCard({ counted }: Site): Html {
  const stepMs = sumTotals(counted.map((run) => run.stepMs));
  const totalMs = workingMs(stepMs);
  const rows = STEPS.flatMap((step) => {
    const ms = stepMs[step];
    return ms === undefined
      ? []
      : [[html`${STEP_NAMES[step]}${shareBar(ms, totalMs, 'series-4')}`, formatDuration(ms)]];
  });
  const lead = `${countOf(counted.length, 'run')} took ${formatDuration(totalMs)}.`;
  return card('Processing time', lead, table({ head: ['Step', 'Time'], rows }));
}
