// Finds the address of a site's provider.

import { InputError } from '../../support/errors.ts';
import { unique } from '../../support/lists.ts';
import { isWebAddress } from '../item.ts';
import { withScheme } from '../names.ts';
import { baseOf, HarvestError, hasFault, type Provider } from './provider.ts';

/** DSpace 5 and 6, DSpace 7 and later, EPrints, and Dataverse or OJS. */
const USUAL_PATHS = ['oai/request', 'server/oai/request', 'cgi/oai2', 'oai'];

export interface Whereabouts {
  readonly site: number;
  /** The provider's address, if it is known. */
  readonly url: string | undefined;
  /** The repository's address in the source table. */
  readonly home: string | undefined;
}

export function checkAddress(text: string): string {
  const url = withScheme(text);
  if (!isWebAddress(url)) throw new InputError('Write the address as https://repository.example.edu/oai/request.');
  if (new URL(url).username)
    throw new InputError('The address has a user name. Give a public address of the provider.');
  return baseOf(new URL(url));
}

/** Finds the provider if its address is not known, and asks whether it takes times or only dates. */
export async function identify(
  provider: Provider,
  { site, url: known, home }: Whereabouts,
  mustAnswer: boolean | undefined,
): Promise<{ url: string; takesTimes: boolean }> {
  const remedy = `Give its address: usage-stats harvest -s ${site} --url ADDRESS`;
  const candidates = known ? [known] : usualAddresses(home ?? '');
  if (candidates.length === 0) throw new InputError(`The source table has no usable url for site ${site}. ${remedy}`);
  let cause = '';
  for (const url of candidates) {
    provider.url = url;
    try {
      const { texts } = await provider.ask({ verb: 'Identify' }, known ? 1 : 2);
      return { url, takesTimes: texts.granularity?.includes('T') ?? false };
    } catch (error) {
      // The records may still come.
      if (known && !mustAnswer && hasFault(error, 'broken', 'absent', 'down')) return { url, takesTimes: false };
      if (known || !hasFault(error, 'broken', 'absent')) throw error;
      if (!error.message.includes('HTTP 404')) cause ||= ` ${error.message}`;
    }
  }
  throw new HarvestError('absent', `No provider of site ${site} is at ${candidates.join(', ')}.${cause} ${remedy}`);
}

/** The `url` may be a journal's, under which its provider is, or a page such as /xmlui, beside which it is. */
function usualAddresses(home: string): string[] {
  if (!isWebAddress(home)) return [];
  const { origin, pathname } = new URL(home);
  const page = origin + pathname.replace(/\/+$/, '');
  const under = (base: string): string[] => USUAL_PATHS.map((path) => `${base}/${path}`);
  return unique([...(/oai/i.test(pathname) ? [page] : []), ...under(page), ...under(origin)]);
}
