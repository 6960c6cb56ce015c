import { expect } from 'vitest';
import { clusterFor } from '../../../functions/search/cluster.ts';
import { canonical } from '../../support/cases.ts';
import { usage } from '../../support/documents.ts';
import { event, visit, Workspace } from '../../support/workspace.ts';
import { faultProxy, indexLikePandas, ownIndices, search, storedDocuments } from '../support/search.ts';

/** An operator's folder and indices of its own. */
export class Network {
  output = ownIndices();
  prefix = this.output.INDEX_PREFIX;
  workspace;
  settings;
  cluster;

  constructor(config = {}) {
    this.workspace = new Workspace({ config: { ...config, OUTPUT: this.output } });
    this.settings = this.workspace.settings;
    this.cluster = clusterFor(this.settings.search);
  }

  live(site = 7) {
    return `${this.prefix}-${site}`;
  }

  /** The name of a generation or a marker. */
  own(name, site = 7) {
    return `${this.prefix}_${site}_${name}`;
  }

  /** Gives the site two months of history, as the pandas job leaves it. */
  async withHistory(site = 7) {
    await indexLikePandas(this.live(site), history(site));
    return this;
  }

  /** Exports one view of each item. */
  exportMonth(month, items, { day } = {}) {
    const events = items.map((item) => event(1, `oai:r.example:${item}`));
    this.workspace.export({ site: 7, year: 2025, month, day }, { visits: [visit(1)], events });
    return this;
  }

  run(month, fields = {}) {
    return this.workspace.run({ site: 7, year: 2025, month, ...fields });
  }

  /** Settings whose requests pass through `decide` first. */
  async through(decide) {
    const { url } = await faultProxy(decide);
    return { ...this.settings, search: { ...this.settings.search, url } };
  }

  async blockedIndices() {
    const found = await search('GET', `${this.prefix}*/_settings/index.blocks.write`);
    return Object.keys(found).filter((name) => found[name].settings.index.blocks.write === 'true');
  }

  /** Both ways in which the API reads the site give exactly these documents. */
  async expectReadersToSee(documents, site = 7) {
    expect(await storedDocuments(this.live(site))).toEqual(canonical(documents));
    const { count } = await search('POST', `${this.prefix}-*/_count`, { query: { term: { idsite: site } } });
    expect(count).toBe(documents.length);
  }
}

export const history = (site = 7) =>
  ['2024-11-01', '2024-12-01'].flatMap((date) => ['a', 'b', 'c'].map((item) => usage(item, { site, date })));

export const isSwap = ({ path, body }) => path === '/_aliases' && body.includes('cut-over');
