import { parsePeriod } from '../../../../functions/config/period.ts';
import type { Totals } from '../../../../functions/identifiers/scope.ts';
import type { ComparisonReport, Difference, DocumentCounts } from '../../../../functions/rollout/comparison/report.ts';
import { sumOf, unique } from '../../../../functions/support/lists.ts';
import { countOf, formatCount } from '../../../../functions/support/wording.ts';
import { formatPercent } from '../../terminal/format.ts';
import { chart, seriesColour } from '../page/charts.ts';
import { type Content, type Html, html } from '../page/html.ts';
import { aside, card, folded, shareBar, sideBySide, table, tiles, untrusted, withRestFolded } from '../page/parts.ts';
import { countryName, heading, periodName } from '../page/words.ts';

const SHOWN = 10;
const SIDES = ['Baseline', 'Candidate', 'Difference'];
const KINDS = ['changed', 'onlyInBaseline', 'onlyInCandidate'] as const;
const KIND_NAMES: Readonly<Record<keyof DocumentCounts, string>> = {
  same: 'The same',
  changed: 'Changed',
  onlyInBaseline: 'Only in the baseline',
  onlyInCandidate: 'Only in the candidate',
};

export const named = (label: string): string => periodName(parsePeriod(label));

export function comparisonCards(report: ComparisonReport): Content {
  const { documents, missingPeriods } = report;
  return [
    verdict(report),
    tiles((['same', ...KINDS] as const).map((kind) => [KIND_NAMES[kind], documents[kind]])),
    sideBySide(totalsCard(report), causesCard(report)),
    missingPeriods.length > 0 && card('Periods missing from the candidate', missingPeriods.map(named).join(', ')),
    mappingsCard(report),
    sideBySide(monthsCard(report), countriesCard(report)),
    examplesCard(report),
  ];
}

function verdict({ passed, differingShare, threshold }: ComparisonReport): Html {
  const found = differingShare > 0 ? `${formatPercent(differingShare)} of the documents differ` : 'No document differs';
  return html`<section class="verdict ${passed ? 'good' : 'bad'}"><h2>${passed ? 'Passed' : 'Did not pass'}</h2>
<p>${found}; the limit is ${formatPercent(threshold)}. A document holds the use of one item in one period.</p></section>`;
}

function mappingsCard({ mappingDifferences = [] }: ComparisonReport): Content {
  const rows = mappingDifferences.map(({ field, baseline = 'none', candidate = 'none', expected, effect }) => [
    field,
    baseline,
    candidate,
    expected ? effect : `${effect} config.ini does not ask for this.`,
  ]);
  const head = ['Field', 'Baseline', 'Candidate', 'Effect'];
  return rows.length > 0 && card('Mappings', 'These fields are searched in another way.', table({ head, rows }));
}

function bothSides(before = 0, after = 0): Content[] {
  const change = after - before;
  return [before, after, change === 0 ? '0' : html`<b>${change > 0 ? '+' : '−'}${formatCount(Math.abs(change))}</b>`];
}

const keysOf = (...objects: (object | undefined)[]): string[] =>
  unique(objects.flatMap((one) => Object.keys(one ?? {})));

function totalsCard({ baseline, candidate }: ComparisonReport): Html {
  const [before = {}, after = {}] = [baseline, candidate].map(
    ({ documents, identifiers, totals }): Totals => ({ documents, identifiers, ...totals }),
  );
  const rows = keysOf(before, after).map((name) => [heading(name), ...bothSides(before[name], after[name])]);
  const lead = html`The baseline is ${untrusted(baseline.name)}, and the candidate is ${untrusted(candidate.name)}.`;
  return card('Totals', lead, table({ head: ['', ...SIDES], rows }));
}

function causesCard({ causes }: ComparisonReport): Content {
  const all = sumOf(causes, ({ documents }) => documents);
  const rows = causes.map(({ cause, documents, explanation }) => [
    html`<b>${causeName(cause)}</b>${shareBar(documents, all)}${aside(explanation)}`,
    documents,
  ]);
  return rows.length > 0 && card('Why they differ', '', table({ head: ['Likely cause', 'Documents'], rows }));
}

const causeName = (cause: string): string => heading(cause.replaceAll('-', ' '));

function monthsCard({ months }: ComparisonReport): Content {
  if (months.length < 2) return false;
  const series = KINDS.map((kind, at) => ({
    label: KIND_NAMES[kind],
    colour: seriesColour(at),
    data: months.map((month) => month[kind]),
  }));
  const rows = months.map((month) => [named(month.month), ...KINDS.map((kind) => month[kind])]);
  const labels = months.map(({ month }) => named(month));
  return card(
    'When they differ',
    'Only months with a difference are shown.',
    chart({
      type: 'bar',
      description: 'Differing documents by month. The table below has the figures.',
      labels,
      series,
    }),
    folded('Figures by month', table({ head: ['Month', ...series.map(({ label }) => label)], rows })),
  );
}

function countriesCard({ baseline, candidate }: ComparisonReport): Content {
  const byVisitor = keysOf(baseline.totalsByCountry, candidate.totalsByCountry).flatMap((code) => {
    const [before, after] = [baseline, candidate].map(({ totalsByCountry }) => totalsByCountry[code]);
    return keysOf(before, after).map((what) => ({ code, what, before: before?.[what], after: after?.[what] }));
  });
  const byItem = keysOf(baseline.itemCountries, candidate.itemCountries).map((code) => {
    const [before, after] = [baseline, candidate].map(({ itemCountries }) => itemCountries[code]);
    return { code, what: 'documents of its items', before, after };
  });
  const size = ({ before = 0, after = 0 }: (typeof byItem)[number]): number => Math.abs(after - before);
  const rows = [...byVisitor, ...byItem]
    .filter(size)
    .sort((a, b) => size(b) - size(a))
    .map(({ code, what, before, after }) => [
      html`${countryName(code)} <span class="soft">${what}</span>`,
      ...bothSides(before, after),
    ]);
  const show = (some: Content[][]): Html => table({ head: ['Country', ...SIDES], rows: some });
  return (
    rows.length > 0 && card('Differences by country', 'The largest come first.', withRestFolded(rows, SHOWN, show))
  );
}

function examplesCard({ examples }: ComparisonReport): Content {
  const value = (side: unknown): Content => (side === undefined ? 'absent' : untrusted(JSON.stringify(side)));
  const row = ({ identifier, date, kind, cause, fields }: Difference): Content[] => [
    html`${untrusted(identifier)}${aside(`${date} · ${causeName(cause)}`)}`,
    [
      kind !== 'changed' && KIND_NAMES[kind],
      fields
        .slice(0, SHOWN)
        .map(
          ({ field, baseline, candidate }) =>
            html`<div>${untrusted(field)}: ${value(baseline)} → ${value(candidate)}</div>`,
        ),
      fields.length > SHOWN && aside(`and ${countOf(fields.length - SHOWN, 'more field')}`),
    ],
  ];
  const show = (some: Difference[]): Html =>
    table({ head: ['Document', 'From baseline to candidate'], rows: some.map(row), isText: true });
  return examples.length > 0 && card('Examples', 'The first few of each cause.', withRestFolded(examples, SHOWN, show));
}
