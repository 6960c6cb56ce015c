import { funnelOf } from '../../../../functions/counting/funnel.ts';
import type { RunRecord } from '../../../../functions/run/record.ts';
import { sumOf } from '../../../../functions/support/lists.ts';
import { formatCount } from '../../../../functions/support/wording.ts';
import { formatShare } from '../../terminal/format.ts';
import { seriesColour } from '../page/charts.ts';
import { type Html, html } from '../page/html.ts';
import { aside, card, shareBar, table } from '../page/parts.ts';
import { heading } from '../page/words.ts';
import { sumTotals } from './sites.ts';

/** A group of events, with the reason why they were dropped or counted. */
export interface Fate {
  readonly label: string;
  readonly meaning: string;
  readonly colour: string;
  readonly events: number;
}

type Count = keyof NonNullable<RunRecord['counts']>;

const LOSSES: Readonly<Record<string, Omit<Fate, 'events'>>> = {
  'no visit': {
    label: 'No matching visit',
    meaning: 'The visit is not in this period’s data, as when it runs past midnight.',
    colour: seriesColour(3),
  },
  robots: {
    label: 'Robots',
    meaning: 'The visit behaved like a program rather than a person.',
    colour: seriesColour(1),
  },
  crawlers: {
    label: 'Crawlers',
    meaning: 'The visit was one of a crowd that arrived with no link, and took one different item each.',
    colour: seriesColour(5),
  },
  assets: {
    label: 'Thumbnails and page parts',
    meaning: 'Files that a browser loads by itself, without anyone asking for them.',
    colour: seriesColour(4),
  },
  'no identifier': {
    label: 'No item named',
    meaning: 'The tracker did not say which item it was, as on a search or home page.',
    colour: seriesColour(2),
  },
};

export const countIn = (runs: readonly RunRecord[], count: Count): number =>
  sumOf(runs, ({ counts }) => counts?.[count]);

/** The losses are in the order of the rules. With `counted`, they add up to `read`. */
export function fatesOf(runs: readonly RunRecord[]): { read: number; losses: Fate[]; counted: Fate } {
  const funnels = runs.flatMap(({ counts }) => (counts ? [funnelOf(counts)] : []));
  const lost = sumTotals(funnels.flatMap(({ losses }) => losses.map(({ reason, events }) => ({ [reason]: events }))));
  return {
    read: countIn(runs, 'eventsRead'),
    losses: Object.entries(lost).map(([reason, events]) => ({
      ...(LOSSES[reason] ?? { label: heading(reason), meaning: '', colour: seriesColour(4) }),
      events,
    })),
    counted: {
      label: 'Counted',
      meaning: 'Repeating an action on an item within one visit counts once, so the totals can be lower still.',
      colour: seriesColour(0),
      events: sumOf(funnels, ({ counted }) => counted),
    },
  };
}

export function funnelCard(runs: readonly RunRecord[]): Html {
  const { read, losses, counted } = fatesOf(runs);
  const row = ({ label, meaning, colour, events }: Fate, sign = ''): [Html, string, string] => [
    html`<b>${label}</b>${shareBar(events, read, colour)}${aside(meaning)}`,
    `${events > 0 ? sign : ''}${formatCount(events)}`,
    formatShare(events, read),
  ];
  const remarks: [Count, string][] = [
    ['repeatedVisits', 'Repeated copies of a visit in the export'],
    ['eventsRecovered', 'Events whose item was recovered from their address'],
    ['eventsWithEmptyIdentifier', 'Events with an empty identifier, counted as one item'],
  ];
  return card(
    'Why the figures are lower than your logs',
    'An event is one page view, download or click that the tracker recorded. Not every event is a person using an item.',
    table({
      head: ['', 'Events', 'Share'],
      rows: [[html`<b>Recorded</b>`, read, '100.0%'], ...losses.map((loss) => row(loss, '−')), row(counted)],
    }),
    remarks.map(([count, what]) => countIn(runs, count) > 0 && aside(`${what}: ${formatCount(countIn(runs, count))}.`)),
  );
}
