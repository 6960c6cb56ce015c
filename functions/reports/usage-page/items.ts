// The cards about items: the most used, and the usage by collection, type and author.

import { LEVELS, type Level } from '../../config/level.ts';
import { type Collection, isWebAddress } from '../../items/item.ts';
import type { Known } from '../../items/known-share.ts';
import type { Language } from '../language/language.ts';
import { type Content, type Html, html } from '../page/html.ts';
import { aside, card, shareBar, shortened, sideBySide, siteName, soft, table, untrusted } from '../page/parts.ts';
import type { Group } from '../summary/item-sums.ts';
import { TOP_ITEMS, type TopItem } from '../summary/top-items.ts';
import { mainMetrics, type Site, shownMetrics, type UsageModel } from './model.ts';

const SHOWN_AUTHORS = 3;

/** The repository's text may be in a script that runs from right to left. */
const isolated = (text: string): Html => html`<bdi>${shortened(text)}</bdi>`;

function itemName(t: Language, { identifier, item = {} }: TopItem): Html {
  const {
    title,
    authors = [],
    year,
    doi,
    url = doi && `https://doi.org/${doi.replace(/[%#?]/g, encodeURIComponent)}`,
  } = item;
  if (!title) return untrusted(t, identifier);
  const name =
    url && isWebAddress(url)
      ? html`<a class="title" href="${url}" rel="noreferrer">${isolated(title)}</a>`
      : isolated(title);
  const names = authors.slice(0, SHOWN_AUTHORS).join('; ') + (authors.length > SHOWN_AUTHORS ? ' et al.' : '');
  const credit = [names, year].filter(Boolean).join(' · ');
  return html`${name}${credit && aside(isolated(credit))}${aside(untrusted(t, identifier))}`;
}

/** Rounded down, so that 100% means all. */
const shareOf = (t: Language, { share = 0 }: Known): string => t.share(Math.floor(share * 1000), 1000);

export const lowShareText = (t: Language, known: Known): Content => [
  `${t.items.lowShare(shareOf(t, known))} ${t.notices.checks['unknown-items']}`,
  aside([t.items.inUsage, ' ', untrusted(t, known.unknownExample ?? '')]),
  aside([t.items.inItems, ' ', untrusted(t, known.listedExample ?? '')]),
];

/** For each of the levels at which any of the items was used, a heading and a function that makes an item's cell. */
function levelColumns(
  t: Language,
  levels: readonly Level[],
  items: readonly TopItem[],
  { metrics, sites }: UsageModel,
): { heading: string; cell: (item: TopItem) => Content }[] {
  return levels
    .filter((level) => items.some(({ byLevel }) => byLevel[level]))
    .map((level) => {
      const shown = mainMetrics(
        metrics,
        sites.filter((site) => site.level === level),
      );
      const line = (counts: readonly number[], metric: string): Html =>
        html`<div>${soft(t.metricName(metric))} ${t.number(counts[metrics.indexOf(metric)] ?? 0)}</div>`;
      const cell = ({ byLevel: { [level]: counts } }: TopItem): Content =>
        counts ? shown.map((metric) => line(counts, metric)) : '–';
      return { heading: t.levels[level], cell };
    });
}

export function networkItemsCard(t: Language, model: UsageModel): Content {
  const columns = levelColumns(t, LEVELS, model.topItems, model);
  const head = [t.columns.item, ...columns.map(({ heading }) => heading)];
  const rows = model.topItems.map((item) => [itemName(t, item), ...columns.map(({ cell }) => cell(item))]);
  return rows.length > 0 && card(...t.network.items, table(t, { head, rows }));
}

/** A repository's items are also shown with their usage at the aggregators. */
export function siteItemsCard(t: Language, site: Site, lead: Content, model: UsageModel): Html {
  const metrics = shownMetrics(model.metrics, [site]);
  const columns = levelColumns(t, site.level === 'R' ? ['N', 'L'] : [], site.topItems, model);
  const head = [t.columns.item, ...metrics.map(t.metricName), ...columns.map(({ heading }) => heading)];
  const rows = site.topItems.map((item) => [
    itemName(t, item),
    ...metrics.map((metric) => item.counts[model.metrics.indexOf(metric)] ?? 0),
    ...columns.map(({ cell }) => cell(item)),
  ]);
  const { known } = site;
  const share = [t.items.share(shareOf(t, known)), known.listedExample === undefined && ` ${t.items.harvestHint}`];
  return card(t.usage.topItems, [lead, ' ', share], table(t, { head, rows }));
}

export function groupCards(t: Language, site: Site, model: UsageModel): Content {
  const metrics = mainMetrics(model.metrics, [site]);
  const groupsTable = <Key>(heading: string, groups: readonly Group<Key>[], name: (key: Key) => Content): Html => {
    const shown = groups.map((group) => ({
      ...group,
      counts: metrics.map((metric) => group.counts[model.metrics.indexOf(metric)] ?? 0),
    }));
    const rows = shown.map(({ key, items, counts }) => [
      html`${name(key)}${shareBar(counts[0] ?? 0, shown[0]?.counts[0] ?? 0)}`,
      items,
      ...counts,
    ]);
    return table(t, { head: [heading, t.items.columns.items, ...metrics.map(t.metricName)], rows });
  };
  const collectionName = ({ id, name, site: owner }: Collection): Content => {
    // DSpace's sets are its collections, and the communities that hold them.
    const remarks = [
      id.startsWith('com_') && t.items.community,
      owner !== site.site && siteName(t, model.sites.find((other) => other.site === owner) ?? { site: owner }),
    ].filter(Boolean);
    return [isolated(name), remarks.length > 0 && [' ', soft(`(${remarks.join(', ')})`)]];
  };
  const rest = (size: number, file: string): Content => size > TOP_ITEMS && aside(t.items.rest(size, file));
  const { collections, authors, types } = site;
  const { columns } = t.items;
  return [
    sideBySide(
      collections.length > 0 &&
        card(
          ...t.items.collections,
          groupsTable(columns.collection, collections.slice(0, TOP_ITEMS), collectionName),
          rest(collections.length, 'collections.csv'),
        ),
      authors.length > 0 &&
        card(...t.items.authors, groupsTable(columns.author, authors, isolated), rest(site.authorCount, 'authors.csv')),
    ),
    types.some(({ key }) => key !== 'Unspecified') &&
      card(
        ...t.items.types,
        groupsTable(columns.type, types, (type) => t.items.typeNames[type]),
      ),
  ];
}
