import type { Check } from '../../../../functions/run/alert.ts';
import type { RunRecord } from '../../../../functions/run/record.ts';
import { countOf } from '../../../../functions/support/wording.ts';
import { type Content, type Html, html } from '../page/html.ts';
import { aside, badge, card, withRestFolded } from '../page/parts.ts';
import { siteLink } from '../page/site-view.ts';
import { periodName } from '../page/words.ts';
import type { Site } from './sites.ts';

const SHOWN = 5;

const ADVICE: Readonly<Record<Check, string>> = {
  robots: 'Probably a crawler. Its events were left out of the figures.',
  'no-identifier': 'The tracker may have stopped sending item identifiers, so the figures may be too low.',
  'no-visit': 'The export of visits may be incomplete, so the figures may be too low.',
  'no-events': 'The export of events is incomplete, so the figures are too low.',
  kept: 'The published figures were not changed, because raw data has expired.',
  'lost-days': 'The figures are too low, because the usage of some days was lost.',
  crawlers: 'A crawler probably started or stopped. “usage-stats crawlers” shows the crowds of this period.',
  'repeated-visits': 'The period was probably exported twice.',
  'off-prefix': "These items are counted here, but the repository's own statistics page does not find them.",
  'stray-files': 'Some exported files belong to no period, so the figures may be too low.',
  'run-time': 'The figures are not affected.',
  'no-documents': 'Check that the tracker and the export were working.',
  zero: 'Check that the tracker was working.',
  collapse: 'Check that the site and its tracker were working throughout.',
  spike: 'This may be real interest, or a robot that was not recognised.',
  'other-level': 'The index may hold this usage twice.',
  silent: 'Check that the tracker and the export are still running.',
};

export function statusBadge({ failed, counted }: Site): Content {
  const alerts = counted.flatMap((run) => run.alerts).length;
  if (failed.length > 0) return badge('bad', `${failed.length} failed`);
  return alerts > 0 && badge('warn', countOf(alerts, 'alert'));
}

/** Failures, then quality alerts, each with the latest period first. */
export function noticesCard(sites: readonly Site[]): Content {
  const latestFirst = (runs: RunRecord[]): RunRecord[] =>
    runs.sort((a, b) => b.year - a.year || b.month - a.month || (b.day ?? 0) - (a.day ?? 0));
  const notice = (mark: Html, run: RunRecord, message: string, detail: Content): Html =>
    html`<li>${mark} <div>${siteLink(run.site)}, ${periodName(run)}: ${message}${aside(detail)}</div></li>`;
  const notices = [
    ...latestFirst(sites.flatMap(({ failed }) => failed)).map((run) =>
      notice(badge('bad', 'Failed'), run, 'this run adds nothing to the figures.', run.errors[0]?.message),
    ),
    ...latestFirst(sites.flatMap(({ counted }) => counted)).flatMap((run) =>
      run.alerts.map(({ check, message }) => notice(badge('warn', 'Alert'), run, message, ADVICE[check])),
    ),
  ];
  const list = (some: Html[]): Html => html`<ul class="notices">${some}</ul>`;
  return notices.length > 0 && card('Needs attention', '', withRestFolded(notices, SHOWN, list));
}
