import xxhash from 'xxhash-wasm';

const { h64ToString } = await xxhash();

export const counts = (country, views, downloads = 0) => ({ views, outlinks: 0, downloads, conversions: 0, country });

/** A document of the item, with totals that match its entries and the id that a run would give it. */
export function usage(item, { date = '2025-01-01', site = 7, entries = [counts('ec', 2)], ...fields } = {}) {
  const [year, month, day] = date.split('-').map(Number);
  const identifier = `oai:r.example:${item}`;
  const sum = (metric) => entries.reduce((total, entry) => total + entry[metric], 0);
  return {
    id: h64ToString(`${site}-R-${identifier}-${year}-${month}-${day}`),
    ...{ identifier, idsite: site, level: 'R', date: `${date}T00:00:00`, year, month, day },
    ...counts('AR', sum('views'), sum('downloads')),
    stats_by_country: entries,
    ...fields,
  };
}
