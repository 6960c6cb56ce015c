import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import type { Command } from 'commander';
import { readApiSettings } from '../../../functions/config/report-settings.ts';
import { loadSettings, readIni } from '../../../functions/config/settings.ts';
import type { Sites } from '../../../functions/config/sites.ts';
import { Catalogue } from '../../../functions/items/catalogue.ts';
import { loadKeys } from '../../../functions/reports/api/access.ts';
import { apiCluster, CounterApi } from '../../../functions/reports/api/counter-api.ts';
import { httpServer } from '../../../functions/reports/api/http-server.ts';
import { WORLD } from '../../../functions/reports/counter/standard.ts';
import type { UsageReader } from '../../../functions/reports/usage/reader.ts';
import { readSourceTable } from '../../../functions/sources/read-table.ts';
import { existingSites, type SourceRow } from '../../../functions/sources/source.ts';
import { InputError, messageOf } from '../../../functions/support/errors.ts';
import { openLog } from '../terminal/log.ts';
import { type ConfigFlags, parseWhole, withConfig, withExamples } from '../terminal/options.ts';
import { sitesOption } from '../terminal/selection.ts';
import { counterReader, withResults } from '../terminal/usage-source.ts';

interface Flags extends ConfigFlags {
  readonly site: Sites;
  readonly host: string;
  readonly port: number;
  readonly results?: string;
}

export default function serve(command: Command): void {
  withResults(withConfig(command))
    .description("serve the COUNTER 5.1 reports through COUNTER's API, for harvesters")
    .addOption(sitesOption().default('all'))
    .option('--host <address>', 'the address to listen on', '127.0.0.1')
    .option('--port <port>', 'the port; 0 takes any free one', parseWhole, 8051)
    .action(execute);
  withExamples(command, 'serve -c config.ini', 'serve -c config.ini -s 48 --results results --port 8080');
}

async function execute({ configFilePath, site, host, port, results, json }: Flags): Promise<void> {
  const ini = readIni(configFilePath);
  const [settings, api] = [loadSettings(configFilePath, ini), readApiSettings(ini, configFilePath)];
  const cluster = apiCluster(settings.search);
  const reader = (): UsageReader => counterReader(settings, results, cluster);
  const sources = (): Promise<SourceRow[]> => readSourceTable(settings.sources);
  const { workPath, mapFilesPath } = settings;
  const places = { workPath, mapFilesPath };
  const log = await openLog();

  // A mistake in the set-up must stop the command now, and not at a harvester's first request.
  const rows = await sources();
  const served = existingSites(rows, site, (message) => log.warn(message, {}));
  const [example] = served;
  reader();
  await loadKeys(api);
  const catalogue = await Catalogue.open({ ...places, itemsFile: api.itemsFile, sources: rows }, served);
  for (const warning of catalogue.warnings) log.warn(warning, {});
  catalogue.close();

  const server = httpServer(new CounterApi({ settings: api, reader, sources, sites: site, places, log }));
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw new InputError(`Cannot listen on ${host}, port ${port} (${messageOf(error)}). Change --host or --port.`);
  }
  const url = `http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
  const query = `customer_id=${WORLD.id}${api.isPublic ? '' : '&api_key=KEY'}`;
  const lines = [
    `Serving COUNTER's API at ${url}/SITE/r51. Press Ctrl-C to stop.`,
    `Try: ${url}/${example}/r51/reports?${query}`,
  ];
  console.log(json ? JSON.stringify({ url }) : lines.join('\n'));
}
