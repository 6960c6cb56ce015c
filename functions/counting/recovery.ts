import { actionTypesOf, type Rules } from '../config/rules.ts';
import { HANDLE } from '../sources/handle.ts';
import type { Source } from '../sources/source.ts';
import { unique } from '../support/lists.ts';
import { sqlString } from '../support/sql/quoting.ts';

/** Matomo's action type for a click on a link to another site. */
const OUTLINK = 2;

/**
 * SQL for the identifier of the item that an event's URL names, or null. The handle must be in the URL's path, on the
 * repository's own host or on the handle resolver. An outlink's URL is where the visitor went, not the item they used.
 */
export function recoveredIdentifierSql({ metrics }: Rules, { identifierPrefix }: Source): string {
  const host = /^(?:oai:)?(?:https?:\/\/)?(?:www\.)?([^:/]*)/i.exec(identifierPrefix)?.[1] ?? '';
  const at = (name: string): string =>
    String.raw`(?i:(?:https?://)?(?:www\.)?${name.replace(/[!-/:-@[-^`{-~]/g, '\\$&')})(?::[0-9]+)?`;
  const inRepository = `(?:${at(host)})?(?:/+[0-9A-Za-z_.~-]+)*?/+(?:handle|bitstream)`;
  const url = String.raw`\A(?:${at('hdl.handle.net')}|${inRepository})/(${HANDLE})(?:[/?#;&]|\z)`;
  const handle = `nullif(regexp_extract(action_url, ${sqlString(url)}, 1), '')`;
  const outlinks = unique([OUTLINK, ...actionTypesOf(metrics, 'outlinks')]);
  const identifier = `${sqlString(`${identifierPrefix.replace(/:$/, '')}:`)} || ${handle}`;
  return `CASE WHEN action_type IN (${outlinks.join(', ')}) THEN NULL ELSE ${identifier} END`;
}
