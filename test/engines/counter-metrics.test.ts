import { expect, test } from 'vitest';
import { COUNTER_METRICS } from '../../functions/config/counter.ts';
import { canonical, caseNamed } from '../support/cases.ts';
import { Workspace } from '../support/workspace.ts';
import { indexLikePandas, ownIndices, search, storedDocuments } from './support/search.ts';

test("the pandas job's index gets COUNTER's fields, nested ones included, and its other figures stay", async () => {
  const given = caseNamed('repository-day');
  const OUTPUT = ownIndices();
  const index = `${OUTPUT.INDEX_PREFIX}-${given.request.site}`;
  await indexLikePandas(index, given.documents());
  // A field that the run does not map itself is then refused.
  await search('PUT', `${index}/_mapping`, { dynamic: 'strict' });

  const { totals } = await Workspace.ofCase(given, { OUTPUT, COUNTER: { METRICS: true } }).run(given.request);

  const fields = Object.fromEntries(COUNTER_METRICS.map((name) => [name, { type: 'long' }]));
  const { properties } = (await search('GET', `${index}/_mapping`))[index].mappings;
  expect(properties).toMatchObject({ ...fields, stats_by_country: { type: 'nested', properties: fields } });

  const sum = { sum: { field: 'stats_by_country.unique_item_requests' } };
  const aggs = { countries: { nested: { path: 'stats_by_country' }, aggs: { sum } } };
  const { aggregations } = await search('POST', `${index}/_search`, { size: 0, aggs });
  expect(totals.unique_item_requests).toBeGreaterThan(0);
  expect(aggregations.countries.sum.value).toBe(totals.unique_item_requests);

  const others = JSON.stringify(await storedDocuments(index), (name, value) => (name in fields ? undefined : value));
  expect(canonical(JSON.parse(others))).toEqual(given.documents());
});
