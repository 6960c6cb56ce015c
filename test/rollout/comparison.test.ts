import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { loadSettings } from '../../functions/config/settings.ts';
import { compare } from '../../functions/rollout/comparison/compare.ts';
import { caseNamed } from '../support/cases.ts';
import { counts, usage } from '../support/documents.ts';

const { rules } = loadSettings(caseNamed('repository-day').config);

const source = (name, documents) => ({
  name,
  read: () => [documents.map((document) => ({ id: document.id, document }))],
});

const compareLists = (baseline, candidate, options?) =>
  compare({ baseline: source('old', baseline), candidate: source('new', candidate) }, rules, options);

const causesOf = ({ causes }) => Object.fromEntries(causes.map(({ cause, documents }) => [cause, documents]));

test('sums up each side', async () => {
  const documents = [
    usage('a', { entries: [counts('ec', 2, 1), counts(null, 1)] }),
    usage('a', { date: '2025-02-01' }),
    usage('b', { country: 'BR' }),
  ];
  const report = await compareLists(documents, documents.toReversed());

  expect(report).toMatchObject({ kind: 'comparison', formatVersion: 1, passed: true, documents: { same: 3 } });
  expect(report.baseline).toEqual({
    name: 'old',
    documents: 3,
    identifiers: 2,
    totals: { views: 7, outlinks: 0, downloads: 1, conversions: 0 },
    totalsByCountry: {
      '(none)': { views: 1, outlinks: 0, downloads: 0, conversions: 0 },
      ec: { views: 6, outlinks: 0, downloads: 1, conversions: 0 },
    },
    itemCountries: { AR: 2, BR: 1 },
  });
  expect(report.candidate).toEqual({ ...report.baseline, name: 'new' });
});

test('ignores the order of fields and entries, and a missing country that is listed twice', async () => {
  const reversed = (object) => Object.fromEntries(Object.entries(object).reverse());
  const theirs = reversed(usage('a', { entries: [counts(null, 1), reversed(counts('ec', 2)), counts(null, 3)] }));
  const ours = usage('a', { entries: [counts('ec', 2), counts(null, 4)] });

  expect(await compareLists([theirs], [ours])).toMatchObject({ passed: true, examples: [] });
});

test('sees a change that leaves every sum as it was', async () => {
  const pair = (first, second) => [
    usage('a', { entries: [counts(first, 1)] }),
    usage('b', { entries: [counts(second, 1)] }),
  ];
  const report = await compareLists(pair('ec', 'mx'), pair('mx', 'ec'));

  expect(report.candidate).toEqual({ ...report.baseline, name: 'new' });
  expect(report).toMatchObject({ passed: false, documents: { changed: 2 } });
});

test('finds one altered nested count among 500,000 documents', async () => {
  function* batches(alteredItem?) {
    for (let start = 0; start < 500_000; start += 5000) {
      yield Array.from({ length: 5000 }, (_, at) => {
        const document = usage(start + at, { entries: [counts('ec', start + at === alteredItem ? 3 : 2)], views: 2 });
        return { id: document.id, document };
      });
    }
  }
  const sides = {
    baseline: { name: 'old', read: () => batches() },
    candidate: { name: 'new', read: () => batches(345_678) },
  };
  const report = await compare(sides, rules);

  expect(report).toMatchObject({
    passed: false,
    documents: { same: 499_999, changed: 1 },
    baseline: { identifiers: 500_000 },
  });
  expect(report.examples).toMatchObject([
    {
      identifier: 'oai:r.example:345678',
      fields: [{ field: 'stats_by_country[ec].views', baseline: 2, candidate: 3 }],
    },
  ]);
});

describe('names the likely cause', () => {
  const kept = usage('kept');
  const withViews = (views) => usage('a', { entries: [counts('ec', views)] });
  test.each([
    ['a higher count', [withViews(3)], [withViews(2)], { 'repeated-visits': 1 }],
    ['a lower count', [withViews(1)], [withViews(2)], { unknown: 1 }],
    ['a total without its entry', [usage('a', { views: 4 })], [usage('a')], { unknown: 1 }],
    ['a field of another type', [usage('a', { views: '2' })], [usage('a')], { unknown: 1 }],
    ['a field too many', [usage('a')], [usage('a', { note: null })], { unknown: 1 }],
    ['an old id', [usage('a', { id: 'old', level: undefined })], [usage('a')], { 'old-ids': 2 }],
    ['an old id beside the new', [usage('a', { id: 'old' }), usage('a')], [usage('a')], { 'old-ids': 1 }],
    ['a document left behind', [usage('a')], [], { 'stale-documents': 1 }],
    ['a month not yet run', [usage('a', { date: '2025-02-01' })], [], { 'missing-period': 1 }],
    ['a month run only by us', [], [usage('a', { date: '2025-02-01' })], { 'extra-period': 1 }],
    ['another item country', [usage('a', { country: 'BR' })], [usage('a')], { 'item-country': 1 }],
  ])('of %s', async (_, baseline, candidate, causes) => {
    expect(causesOf(await compareLists([kept, ...baseline], [kept, ...candidate]))).toEqual(causes);
  });

  test("of the pandas job's own documents after a repeated export", async () => {
    const report = await compareLists(
      caseNamed('exported-twice-legacy').documents(),
      caseNamed('exported-twice').documents(),
    );
    expect(Object.keys(causesOf(report))).toEqual(['repeated-visits']);
  });
});

test('names a missing month once, and the missing days of another', async () => {
  const on = (...dates) => dates.map((date) => usage('a', { date }));
  const report = await compareLists(on('2024-12-30', '2024-12-31', '2025-01-01', '2025-01-02'), on('2025-01-01'));

  expect(report.missingPeriods).toEqual(['2024-12', '2025-01-02']);
  expect(report.months).toMatchObject([
    { month: '2024-12', same: 0, onlyInBaseline: 2 },
    { month: '2025-01', same: 1, onlyInBaseline: 1 },
  ]);
});

test('keeps to the period, and passes up to the threshold', async () => {
  const shared = ['a', 'b', 'c'].map((item) => usage(item));
  const baseline = [...shared, usage('d'), usage('a', { date: '2025-10-01' })];
  const inJanuary = (threshold) => compareLists(baseline, shared, { period: { year: 2025, month: 1 }, threshold });

  expect(await inJanuary(0.25)).toMatchObject({ period: '2025-01', differingShare: 0.25, passed: true });
  expect(await inJanuary(0.24)).toMatchObject({ passed: false });
  await expect(inJanuary(5)).rejects.toThrow('from 0 to 1');
});

test('refuses a side that lists an id twice', async () => {
  await expect(compareLists([usage('a')], [usage('a'), usage('a')])).rejects.toThrow(
    /candidate lists the id \w+ twice/,
  );
});

test('counts as a plain pairing by id does', async () => {
  const side = fc
    .dictionary(fc.constantFrom(...'abcdefgh', 'ñ\n', '__proto__'), fc.integer({ min: 1, max: 2 }))
    .map((views) => new Map(Object.entries(views)));
  const documents = (views) => [...views].map(([item, count]) => usage(item, { entries: [counts(item, count)] }));
  await fc.assert(
    fc.asyncProperty(side, side, async (a, b) => {
      const shared = [...a.keys()].filter((item) => b.has(item));
      const same = shared.filter((item) => a.get(item) === b.get(item)).length;
      expect((await compareLists(documents(a), documents(b))).documents).toEqual({
        same,
        changed: shared.length - same,
        onlyInBaseline: a.size - shared.length,
        onlyInCandidate: b.size - shared.length,
      });
    }),
    { seed: 1 },
  );
});
