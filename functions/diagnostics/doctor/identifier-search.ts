// Asks an index what the API asks it, to find sites whose figures the analyzer of `identifier` makes wrong.

import pMap from 'p-map';
import type { Settings } from '../../config/settings.ts';
import { apiPrefix, wordsOf } from '../../identifiers/prefix.ts';
import type { Cluster } from '../../search/cluster.ts';
import { liveName } from '../../search/indices.ts';
import { type Query, searchIndex } from '../../search/reads.ts';
import { pickSource, type Source, type SourceRow, sitesOf } from '../../sources/source.ts';
import { orUndefined } from '../../support/errors.ts';
import { sumOf } from '../../support/lists.ts';
import { formatCount } from '../../support/wording.ts';

interface Item {
  readonly identifier: string;
  readonly date: string;
}

interface Bucket {
  readonly doc_count: number;
  readonly sum: { value: number };
}

/** The items that are tried: those of the index's last date with the highest figures. */
const SAMPLE_SIZE = 500;

const phrase = (identifier: string): Query => ({ match_phrase: { identifier } });

const mainMetric = ({ rules }: Settings): string =>
  (rules.metrics.find(({ name }) => name === 'views') ?? rules.metrics[0])?.name ?? 'views';

/** Returns what is wrong for this site and by how much, or nothing. */
export async function findWrongFigures(
  cluster: Cluster,
  index: string,
  source: Source,
  settings: Settings,
): Promise<string[]> {
  const metric = mainMetric(settings);
  const sort = [{ date: 'desc' }, { [metric]: { order: 'desc', unmapped_type: 'long' } }] as never;
  const { hits } = await searchIndex<{ hits: { hits: { _id: string; _source: Item & Record<string, number> }[] } }>(
    cluster,
    {
      index,
      body: { size: SAMPLE_SIZE, sort, _source: ['identifier', 'date', metric] },
    },
  );
  const date = hits.hits[0]?._source.date;
  if (!date) return [];
  const items = hits.hits.filter(({ _source: item }) => item.date === date && typeof item.identifier === 'string');

  const sums = async (filters: Query[], query: Query = { match_all: {} }): Promise<Bucket[]> => {
    const aggs = { each: { filters: { filters }, aggs: { sum: { sum: { field: metric } } } } } as never;
    const body = { size: 0, query, aggs };
    return (await searchIndex<{ aggregations: { each: { buckets: Bucket[] } } }>(cluster, { index, body })).aggregations
      .each.buckets;
  };
  const found: string[] = [];

  const prefix = apiPrefix(source);
  const ids = items.filter(({ _source }) => startsWithPrefix(_source.identifier, prefix)).map(({ _id }) => _id);
  if (ids.length > 0) {
    const unmatched = { bool: { filter: { ids: { values: ids } }, must_not: phrase(`${prefix}*`) } };
    const [missed, shown, all] = await sums([unmatched, phrase(`${prefix}*`), { match_all: {} }]);
    if (missed?.doc_count) {
      found.push(
        `the repository's total shows ${formatCount(shown?.sum.value ?? 0)} of the ${formatCount(all?.sum.value ?? 0)} ${metric} in the index`,
      );
    }
  }

  // An identifier has one document for each level. A document is its own if only case or spaces differ.
  const own = (identifier: string): string[] =>
    items.filter(({ _source }) => fold(_source.identifier) === fold(identifier)).map(({ _id }) => _id);
  const ofOthers = items.map(({ _source: { identifier } }) => ({
    bool: { filter: phrase(identifier), must_not: { ids: { values: own(identifier) } } },
  }));
  const inflated = (await sums(ofOthers, { term: { date } })).filter(({ sum }) => sum.value > 0);
  if (inflated.length > 0) {
    found.push(
      `${formatCount(inflated.length)} of the top ${formatCount(items.length)} items of ${date.slice(0, 'YYYY-MM-DD'.length)} also show ` +
        `${formatCount(sumOf(inflated, ({ sum }) => sum.value))} ${metric} of other items`,
    );
  }
  return found;
}

const fold = (identifier: string): string => identifier.trim().toLowerCase();

/** `oai:r.example` is a prefix of `oai:r.example:7`, but not of `oai:r.example.org:7`. */
const startsWithPrefix = (identifier: string, prefix: string): boolean =>
  prefix !== '' && [':', '/'].some((separator) => fold(identifier).startsWith(fold(prefix) + separator));

// The API adds up a repository's usage from its own, the national and the regional index. So exact identifiers in the
// repository's own index are not enough.

interface Sum {
  readonly doc_count: number;
  readonly sum: { value: number };
}

/** One site's documents about a repository's items, and those of them that the API finds. */
interface Share extends Sum {
  readonly key: number;
  readonly shown: Sum;
}

/** Returns a warning for each repository whose total is too low because of an aggregator's index. */
export async function totalsWarnings(
  cluster: Cluster,
  settings: Settings,
  rows: readonly SourceRow[],
  only: number | undefined,
): Promise<string[]> {
  // An earlier check reports a bad row.
  const sources = sitesOf(rows).flatMap((site) => orUndefined(() => pickSource(rows, site)) ?? []);
  const aggregators = sources.filter(({ type }) => type !== 'R').map(({ site }) => site);
  if (aggregators.length === 0) return [];
  const repositories = sources.filter(
    (source) => apiPrefix(source) && (only === undefined || only === source.site || aggregators.includes(only)),
  );
  const metric = mainMetric(settings);

  const warningFor = async (source: Source): Promise<string[]> => {
    const shares = await readShares(cluster, [source.site, ...aggregators], apiPrefix(source), metric);
    const lacking = shares.filter(({ doc_count, shown }) => shown.doc_count < doc_count).map(({ key }) => key);
    const isAsked = only === undefined || only === source.site || lacking.includes(only);
    if (!isAsked || !lacking.some((site) => aggregators.includes(site))) return [];
    const [shown, right] = [sumOf(shares, (one) => one.shown.sum.value), sumOf(shares, (one) => one.sum.value)];
    return [
      `Through the API, the total of site ${source.site} shows ${formatCount(shown)} ${metric} where ${formatCount(right)} is right, ` +
        `because it includes the usage at the aggregators. These indices still need exact identifiers: ` +
        `${lacking.map((site) => liveName(cluster.settings, site)).join(', ')}. With [OUTPUT] EXACT_IDENTIFIERS = true, run ` +
        `${lacking.map((site) => `"usage-stats shadow create -s ${site}"`).join(' and ')}, and cut over.`,
    ];
  };
  return (await pMap(repositories, warningFor, { concurrency: 4 })).flat();
}

async function readShares(cluster: Cluster, sites: number[], prefix: string, metric: string): Promise<Share[]> {
  const sum = { sum: { field: metric } };
  const terms = { field: 'idsite', size: sites.length, order: { _key: 'asc' } };
  const { aggregations } = await searchIndex<{ aggregations?: { sites: { buckets: Share[] } } }>(cluster, {
    index: sites.map((site) => liveName(cluster.settings, site)),
    ignore_unavailable: true,
    body: {
      size: 0,
      query: { bool: { should: [phrase(`${prefix}*`), joinedTo(prefix)] } },
      aggs: { sites: { terms, aggs: { sum, shown: { filter: phrase(`${prefix}*`), aggs: { sum } } } } } as never,
    },
  });
  return aggregations?.sites.buckets ?? [];
}

/** The identifiers in which the standard analyzer joins the prefix's last word to what follows, as in `oai:host:article`. */
function joinedTo(prefix: string): Query {
  const words = wordsOf(prefix);
  const last = { prefix: { identifier: `${words.pop()}:` } };
  return { bool: { filter: words.length > 0 ? [phrase(words.join(' ')), last] : [last] } };
}
