import { CounterError } from '../counter/exceptions.ts';
import type { Parameters } from '../counter/request.ts';
import type { ReportDefinition } from '../counter/standard.ts';
import type { Exchange } from './response.ts';

export interface Route {
  /** From the path, or else from the parameter `platform`. NaN if that is not a number. */
  readonly site: number | undefined;
  readonly resource: string;
  readonly report: ReportDefinition | undefined;
  readonly parameters: Parameters;
}

const PATH = /^(?:\/(\d{1,9}))?\/+r51\/(?:(status|members|reports)|reports\/(\w+))\/?$/;

/** The standard has no exception for a wrong path or method, so these get code 0 and the usual HTTP status. */
export function parseRoute({ method, path, query }: Exchange, offered: readonly ReportDefinition[]): Route {
  if (method !== 'GET') throw new CounterError(0, 'This API answers only GET requests.', 405);
  const [matched, siteInPath, resource = 'reports', id] = PATH.exec(path.toLowerCase()) ?? [];
  const report = offered.find((one) => one.id.toLowerCase() === id);
  if (!matched || (id && !report)) {
    const paths = ['status', 'members', 'reports', ...offered.map((one) => `reports/${one.id.toLowerCase()}`)];
    throw new CounterError(0, `The paths are /SITE/r51/ followed by one of: ${paths.join(', ')}.`, 404);
  }
  // A repeated parameter is read as a list.
  const parameters = Object.fromEntries(
    [...query.keys()].map((name) => [name.toLowerCase(), query.getAll(name).join('|')]),
  );
  const site = siteInPath ?? (parameters.platform || undefined);
  return { site: site === undefined ? undefined : Number(site), resource, report, parameters };
}
