import { onTestFinished } from 'vitest';
import { Catalogue } from '../../functions/items/catalogue.ts';
import { harvestSites } from '../../functions/items/harvest/harvest.ts';
import { readSourceTable } from '../../functions/sources/read-table.ts';
import { range } from '../../functions/support/lists.ts';
import { OaiProvider, record } from '../support/oai-provider.ts';
import { Workspace } from '../support/workspace.ts';

export const records = (count) => range(count).map((at) => record(at + 1));

export async function startProvider(some = records(35)) {
  const provider = await new OaiProvider(some).start();
  onTestFinished(() => provider.stop());
  return provider;
}

/** What reports know about the identifiers, when they were used at the site. */
export async function lookUp(workspace, identifiers, { site = 7, itemsFile = undefined } = {}) {
  const { sources, workPath, mapFilesPath } = workspace.settings;
  const places = { workPath, mapFilesPath, itemsFile: itemsFile && workspace.path(itemsFile) };
  const catalogue = await Catalogue.open({ ...places, sources: await readSourceTable(sources) }, [site]);
  const found = await catalogue.lookUp(site, identifiers).finally(() => catalogue.close());
  const withCollections = ({ sets, owner, ...item }) => ({
    ...item,
    collections: sets && catalogue.collections(owner, sets),
  });
  return Object.assign(
    found.map((item) => item && withCollections(item)),
    { warnings: catalogue.warnings },
  );
}

/** A provider, and a workspace whose site 7 harvests it with no pauses. */
export async function harvesting(some = records(35), workspace = new Workspace()) {
  const provider = await startProvider(some);
  const harvest = async ({ limits = {}, ...options } = {}) => {
    const all = { url: provider.url, ...options, limits: { pauseMs: 1, ...limits } };
    return (await harvestSites(workspace.settings, [7], all))[0];
  };
  const titles = async (wanted = some) =>
    (
      await lookUp(
        workspace,
        wanted.map(({ id }) => id),
      )
    ).map((item) => item?.title);
  return { provider, workspace, harvest, titles, rightTitles: some.map(({ dc }) => dc.title) };
}
