// COUNTER's API. The `serve` verb and the Lambda both call `CounterApi.handle`.

import { logAlerts } from '../../alerts/catalogue.ts';
import { monthOf, periodLabel, periodsBetween } from '../../config/period.ts';
import type { ApiSettings } from '../../config/report-settings.ts';
import type { SearchSettings } from '../../config/search-settings.ts';
import { isListed, type Sites } from '../../config/sites.ts';
import { Catalogue, type ItemPlaces } from '../../items/catalogue.ts';
import { Cluster } from '../../search/cluster.ts';
import { type SourceRow, sitesOf } from '../../sources/source.ts';
import { messageOf } from '../../support/errors.ts';
import type { RunLog } from '../../support/log.ts';
import { reportable } from '../counter/coverage.ts';
import { CounterError } from '../counter/exceptions.ts';
import { worldId } from '../counter/header.ts';
import { jsonText } from '../counter/json.ts';
import { type Platform, platformName, withReport } from '../counter/report.ts';
import { parseRequest } from '../counter/request.ts';
import { needsItems, RELEASE, REPORTS, WORLD } from '../counter/standard.ts';
import type { UsageReader } from '../usage/reader.ts';
import { checkCustomer, checkKey, loadKeys } from './access.ts';
import { type Exchange, parseRoute, type Route, send } from './route.ts';
import { impatient, inTime, PATIENCE, type Patience, Queue } from './waiting.ts';

export interface ApiContext {
  readonly settings: ApiSettings;
  /** Called for each request, so that a folder of results is read as it is now. */
  reader(): UsageReader;
  sources(): Promise<readonly SourceRow[]>;
  /** The sites that are served. By default, all. */
  readonly sites?: Sites;
  readonly places: Pick<ItemPlaces, 'workPath' | 'mapFilesPath'>;
  readonly log: RunLog;
  readonly patience?: Patience;
}

type Answer = (text: Iterable<string> | AsyncIterable<string>) => Promise<void>;

/** A changed key or a new site takes effect within this time. */
const CACHE_MS = 5 * 60_000;

/** It tries a call only twice. When the cluster is overloaded, the widgets need it more than a harvester does. */
export const apiCluster = (search: SearchSettings): Cluster | undefined =>
  search.url ? new Cluster(search, 2, PATIENCE.answerMs) : undefined;

export class CounterApi {
  readonly #context: ApiContext;
  readonly #keys: () => Promise<readonly string[]>;
  readonly #sources: () => Promise<readonly SourceRow[]>;
  readonly #queue: Queue;
  readonly #answerMs: number;

  constructor(context: ApiContext) {
    this.#context = context;
    const { queueMs, answerMs } = context.patience ?? PATIENCE;
    this.#answerMs = answerMs;
    this.#queue = new Queue(context.settings.maxConcurrent, queueMs);
    this.#keys = cached(() => inTime('The secret of the keys', loadKeys(context.settings), answerMs));
    this.#sources = cached(() => inTime('The source table', context.sources(), answerMs));
  }

  /** Never rejects. It logs only the parsed route, because the address may hold a key in any place. */
  async handle(exchange: Exchange): Promise<void> {
    const { log } = this.#context;
    const startedAt = Date.now();
    const fields: { site?: number | undefined; resource?: string; status?: number; code?: number } = {};
    const answerWith =
      (status: number): Answer =>
      (text) => {
        fields.status = status;
        return send(exchange, status, text);
      };
    try {
      const route = parseRoute(exchange);
      Object.assign(fields, { site: route.site, resource: route.report?.id ?? route.resource });
      await this.#answer(route, exchange.method === 'HEAD', answerWith(200));
    } catch (error) {
      const isRefusal = error instanceof CounterError;
      if (!isRefusal) log.error(`The request failed: ${messageOf(error)}`, fields);
      const { status, exception } = isRefusal ? error : new CounterError(1000, 'Try again later.');
      fields.code = exception.Code;
      // After the answer has started, the broken connection is what tells the client.
      if (!fields.status) await answerWith(status)([JSON.stringify(exception)]).catch(() => undefined);
    }
    log.info('Request answered', { ...fields, durationMs: Date.now() - startedAt });
  }

  async #answer(route: Route, isHead: boolean, answer: Answer): Promise<void> {
    const { resource, report, parameters } = route;
    const { platformId, isPublic, maxMonths } = this.#context.settings;
    const json = (value: object): Promise<void> => answer([JSON.stringify(value)]);
    if (resource === 'status') return json([await this.#status(route)]);
    if (!isPublic) checkKey(parameters, await this.#keys());
    checkCustomer(parameters, platformId);
    const rows = await this.#sources();
    const site = this.#findSite(rows, route);
    if (site === undefined) throw new CounterError(1030, UNKNOWN_SITE);
    if (resource === 'members') {
      const Institution_ID = { Proprietary: [worldId(platformId)] };
      return json([{ Customer_ID: WORLD.id, Institution_Name: WORLD.name, Institution_ID }]);
    }

    const now = new Date();
    const request = report && parseRequest(report, parameters, now, (text) => names(text, rows, site, platformId));
    if (request && periodsBetween(request.from, request.to).length > maxMonths) {
      throw new CounterError(3020, `A report covers at most ${maxMonths} months. Ask for a shorter range.`);
    }
    if (isHead) return answer([]);
    await this.#queue.run(async () => {
      const platform = this.#platform(rows, site);
      if (!request) return json(await reportList(platform));
      await withReport(platform, request, now, async (made) => {
        await answer(jsonText(made));
        logAlerts(this.#context.log, made.known().alerts);
      });
    });
  }

  /** The schema allows no error here, so a failure is told as a service that is not active. */
  async #status(route: Route): Promise<object> {
    const { settings, log } = this.#context;
    const { platformId, maxMonths, maxConcurrent } = settings;
    const rows = await this.#sources().catch((error: unknown) => void log.error(messageOf(error), {}));
    const namesSite = route.site !== undefined || (route.parameters.platform || platformId) !== platformId;
    if (rows && namesSite && this.#findSite(rows, route) === undefined) {
      throw new CounterError(1030, UNKNOWN_SITE, 404);
    }
    return {
      Description: `COUNTER reports of ${platformId}`,
      Service_Active: Boolean(rows),
      Note: `A report covers at most ${maxMonths} months. The limit on requests in progress is ${maxConcurrent}.`,
    };
  }

  /** The path decides, and then `platform`. A server with one site needs neither. */
  #findSite(rows: readonly SourceRow[], { site, parameters }: Route): number | undefined {
    const { settings, sites = 'all' } = this.#context;
    const platform = parameters.platform?.trim();
    const isWanted = (one: number): boolean =>
      site === undefined ? !platform || names(platform, rows, one, settings.platformId) : one === site;
    const found = sitesOf(rows).filter((one) => isListed(one, sites) && isWanted(one));
    return found.length === 1 ? found[0] : undefined;
  }

  #platform(sources: readonly SourceRow[], site: number): Platform {
    const { settings, places, reader } = this.#context;
    const name = platformName(sources, site);
    return { ...settings, ...places, sources, site, name, reader: impatient(reader(), this.#answerMs) };
  }
}

const UNKNOWN_SITE = 'Name a known site by its number: before /r51 in the path, or as platform.';

/** Whether a value of `platform` fits the site: it is the site's number, its name, or the network's id. */
const names = (platform: string, rows: readonly SourceRow[], site: number, platformId: string): boolean =>
  /^\d+$/.test(platform)
    ? Number(platform) === site
    : [platformName(rows, site), platformId].some((name) => name.toLowerCase() === platform.toLowerCase());

async function reportList(platform: Platform): Promise<object[]> {
  const { reader, site } = platform;
  const months = reportable(await reader.periods(site), new Date()).map((period) => periodLabel(monthOf(period)));
  if (months.length === 0) throw new CounterError(1000, 'No finished month of this site has COUNTER metrics yet.');
  const catalogue = await Catalogue.open(platform, [site]);
  const offered = REPORTS.filter((report) => !(catalogue.isEmpty && needsItems(report)));
  catalogue.close();
  return offered.map(({ id, name, description }) => ({
    ...{ Report_Name: name, Report_ID: id.toLowerCase(), Release: RELEASE, Report_Description: description },
    ...{
      Path: `/r51/reports/${id.toLowerCase()}`,
      First_Month_Available: months[0],
      Last_Month_Available: months.at(-1),
    },
  }));
}

/** A failure is not kept, so the next call tries again. */
function cached<Value>(load: () => Promise<Value>): () => Promise<Value> {
  let entry: { value: Promise<Value>; until: number } | undefined;
  return () => {
    if (!entry || entry.until < Date.now()) entry = { value: load(), until: Date.now() + CACHE_MS };
    return entry.value.catch((error: unknown) => {
      entry = undefined;
      throw error;
    });
  };
}
