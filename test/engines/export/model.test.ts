import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DAY_MS, parseSpan, periodLabel } from '../../../functions/config/period.ts';
import { readUsage } from '../../../functions/reports/counter/document-lines.ts';
import { PublishedReader } from '../../../functions/reports/usage/published-reader.ts';
import { groupBy, range } from '../../../functions/support/lists.ts';
import { Exporter, killedAfter, Matomo, NOW, useMariaDb } from './support.ts';

useMariaDb();

// `SEQUENCES=100 npm run test:engines -- export/model` runs more, and FIRST_SEED chooses where to start.
const seeds = range(Number(process.env.SEQUENCES ?? 4)).map((at) => Number(process.env.FIRST_SEED ?? 1) + at);

const HOUR_MS = DAY_MS / 24;
const START = Date.parse('2025-01-30T00:00:00Z');
const asText = (time) => new Date(time).toISOString().slice(0, 19).replace('T', ' ');
const pick = (list, choice) => list[choice % list.length];

/** Matomo and an operator's folder, beside a list of the visits that ought to be counted. */
class World {
  now = START + 1.5 * DAY_MS;
  history = [];
  /**
   * Each has `id`, `hits`, its `last` time, `lastInLake` (the earliest that a copy in the lake may show), and `state`:
   * `new`, `changed`, `exported` or `purged`.
   */
  visits = [];
  /** The older visits that show an erasure to be no deletion of old logs, and stay as they are until an export. */
  witnesses = [];

  constructor(matomo) {
    this.matomo = matomo;
    // A visit becomes a robot with its fourth hit, so a stale copy of it changes the figures.
    const config = { OUTPUT: { ELASTIC_URL: undefined, INDEX_PREFIX: undefined } };
    this.exporter = new Exporter(matomo, { config }).configure({
      ROBOTS_FILTER: { QUERY_STR: 'visit_total_actions < 4' },
    });
  }

  get inMatomo() {
    return this.visits.filter(({ state }) => state !== 'purged');
  }

  get changeable() {
    return this.inMatomo.filter((visit) => !this.witnesses.includes(visit));
  }

  async hit(time, choice, visit = { hits: [], last: time, lastInLake: time, state: 'new' }) {
    const hit = { month: asText(time).slice(0, 7), item: choice % 3, type: pick([1, 1, 3], choice >> 2) };
    visit.id = await this.matomo.hit(asText(time), { visit: visit.id, ...hit });
    if (visit.hits.push(hit) === 1) this.visits.push(visit);
    visit.last = Math.max(visit.last, time);
    if (visit.state === 'exported') visit.state = 'changed';
  }

  wait(hours) {
    this.now += hours * HOUR_MS;
    return this.now;
  }

  pastTime(choice) {
    return START + Math.floor(((this.now - START) * choice) / 1000 / HOUR_MS) * HOUR_MS;
  }

  /** It may have written any of the visits. */
  async partialExport(request) {
    await this.exporter.exportAll({ now: this.now, ...request });
    for (const visit of this.visits) if (visit.state === 'new') visit.state = 'changed';
  }

  async sweep() {
    return this.exporter.backfill({ sites: 'all', lookBackDays: 10 }, { toFiles: false });
  }

  /** Each month's items, with the visits that viewed and that downloaded them. */
  get expected() {
    const hits = this.visits.flatMap(({ id, hits }) => (hits.length < 4 ? hits.map((hit) => ({ id, ...hit })) : []));
    return groupBy(hits, ({ month, item }) => `${month} ${item}`)
      .map((ofItem) => {
        const visitsWith = (type) => new Set(ofItem.filter((hit) => hit.type === type).map(({ id }) => id)).size;
        return `${ofItem[0].month} oai:r.example:${ofItem[0].item} ${visitsWith(1)},${visitsWith(3)}`;
      })
      .sort();
  }

  /** A sweep keeps such a month as it was, because a rule that drops everything is usually a mistake. */
  hasOnlyRobots(month) {
    const visits = this.visits.filter(({ hits }) => hits.some((hit) => hit.month === month));
    return visits.length > 0 && visits.every(({ hits }) => hits.length >= 4);
  }

  async published() {
    const reader = new PublishedReader(this.exporter.settings);
    const lines = [];
    for await (const documents of reader.read(7, await reader.periods(7))) {
      for await (const usage of readUsage(documents, { metrics: ['views', 'downloads'], byCountry: false })) {
        lines.push(
          ...usage.map(({ identifier, counts }) => `${periodLabel(documents.period)} ${identifier} ${counts}`),
        );
      }
    }
    return lines.sort();
  }
}

const OPERATIONS = {
  hit: [6, (world, choice) => world.hit(world.wait(pick([0, 1, 5, 9], choice >> 4)), choice)],
  'late hit': [3, (world, choice) => world.hit(world.pastTime(choice), choice)],
  'hit in an open visit': [4, (world, choice) => world.hit(world.wait(1), choice, world.changeable.at(-1))],
  'late hit in an old visit': [
    4,
    (world, choice) => world.hit(world.pastTime(choice), choice, pick(world.changeable, choice)),
  ],

  // Matomo leaves no trace of why a visit is gone, so the erasure of the oldest looks like a deletion of old logs.
  erasure: [
    3,
    async (world, choice) => {
      const [witness] = world.inMatomo.toSorted((a, b) => a.last - b.last || a.id - b.id);
      const visit = pick(
        world.changeable.filter((one) => one.id > witness.id && one.lastInLake >= witness.last),
        choice,
      );
      if (!visit) return;
      await world.matomo.erase(visit.id);
      world.visits = world.visits.filter((one) => one !== visit);
      world.witnesses.push(witness);
    },
  ],

  // It stops before a visit of which nobody can say what the lake has. A visit that no export saw is lost.
  purge: [
    3,
    async (world, choice) => {
      const doubtful = [...world.witnesses, ...world.visits.filter(({ state }) => state === 'changed')];
      const before = Math.min(world.pastTime(choice), ...doubtful.map(({ last }) => last));
      await world.matomo.purge(asText(before));
      world.visits = world.visits.filter(({ last, state }) => last >= before || state !== 'new');
      for (const visit of world.visits) if (visit.last < before) visit.state = 'purged';
    },
  ],

  kill: [
    3,
    async (world, choice) => world.partialExport({ lake: killedAfter(await world.exporter.openLake(), choice % 12) }),
  ],
  'export of one day': [
    1,
    (world, choice) =>
      world.partialExport({
        period: parseSpan(asText(world.pastTime(choice)).slice(0, 10), NOW),
        force: choice % 2 === 0,
      }),
  ],
  sweep: [1, (world) => world.sweep()],
  'export and sweep': [
    2,
    async (world) => {
      await world.exporter.exportSite({ now: world.now });
      for (const visit of world.inMatomo) Object.assign(visit, { state: 'exported', lastInLake: visit.last });
      world.witnesses = [];
      expect((await world.sweep()).failures).toEqual([]);
      const published = (await world.published()).filter((line) => !world.hasOnlyRobots(line.slice(0, 7)));
      expect(published, world.history.join('\n')).toEqual(world.expected);
    },
  ],
};

const step = fc.tuple(
  fc.oneof(...Object.entries(OPERATIONS).map(([name, [weight]]) => ({ weight, arbitrary: fc.constant(name) }))),
  fc.nat(999),
);

test.each(seeds)("after an export and a sweep, the figures are the model's: seed %i", async (seed) => {
  const [steps] = fc.sample(fc.noBias(fc.array(step, { minLength: 40, maxLength: 40 })), { seed, numRuns: 1 });
  const world = new World(await Matomo.create());
  const start = range(6).map((at) => ['late hit', at * 161]);

  for (const [name, choice] of [...start, ['export and sweep'], ...steps, ['export and sweep']]) {
    world.history.push(`${name} ${choice ?? ''}`);
    await OPERATIONS[name][1](world, choice);
  }
  expect(world.expected.length).toBeGreaterThan(2);
  expect((await world.exporter.exportSite({ now: world.now })).written).toEqual([]);
});
