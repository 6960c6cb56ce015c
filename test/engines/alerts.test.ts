import { rmSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { CATALOGUE } from '../../functions/alerts/catalogue.ts';
import { periodAt } from '../../functions/config/period.ts';
import { TABLES } from '../../functions/lake/columns.ts';
import { range } from '../../functions/support/lists.ts';
import { CRAWLERS, readers } from '../support/crowds.ts';
import { OaiProvider, record } from '../support/oai-provider.ts';
import { Traffic } from '../support/traffic.ts';
import { event, partitionPath, visit } from '../support/workspace.ts';
import { Exporter, Matomo, useMariaDb } from './export/support.ts';
import { day, JANUARY, Site, STRICT_RULE } from './history/support.ts';
import { search } from './support/search.ts';

// For each alert, a site that raises it. A scenario returns a function that gives the alerts, as the daily job would.

useMariaDb();

const SHADOW_MODE = { ROLLOUT: { MODE: 'shadow' } };
const ITEM = 'oai:r.example:123/1';
const alertsOf = (work) => async () => (await work()).alerts;
const sweeping = (site, daysLater?) => alertsOf(() => site.sweep({}, daysLater));
const published = (site) => site.exportDays([1, 2]).update();

const views = (count, fields = {}) => ({
  visits: range(count).map((at) => visit(at + 1)),
  events: range(count).map((at) => event(at + 1, ITEM, fields)),
});
const ROBOT = { ...views(1), visits: [visit(1, { visit_total_actions: 500 })] };

/** A run of day 15, after these earlier days. */
const running =
  (tables, { before = [], config = {} } = {}) =>
  async (site) => {
    site.configure({ QUALITY: { MIN_EVENTS: 1 } }).configure(config);
    for (const [at, earlier] of before.entries()) await site.export(day(at + 1), earlier).run(day(at + 1));
    return alertsOf(() => site.export(day(15), tables).run(day(15)));
  };
const USUAL = { before: range(3).map(() => views(10)) };

async function harvested(site, records) {
  const provider = await new OaiProvider(records).start();
  onTestFinished(() => provider.stop());
  await site.follow(`usage-stats harvest -s 7 --url ${provider.url}`);
  const harvest = async () => JSON.parse((await site.command('harvest', '-s', 7, '--json')).stdout);
  return { provider, look: alertsOf(harvest) };
}

const SCENARIOS = {
  robots: running(ROBOT),
  async crawlers(site) {
    const traffic = new Traffic(5);
    traffic.add('readers', 400, readers(traffic));
    for (const month of [1, 2, 3, 4]) {
      if (month === 4) traffic.add('crawler', 300, CRAWLERS['a /24 with changing browsers'](traffic));
      for (const table of TABLES)
        site.write(`lake/${table}/${partitionPath({ ...JANUARY, month })}/0.parquet`, traffic.parquet(table, {}));
    }
    await site.configure({ CRAWLERS: { DROP: true } }).update({ to: '2025-03' });
    return alertsOf(() => site.update());
  },
  'no-identifier': running(views(1, { custom_var_v1: null, custom_var_v6: null })),
  'no-visit': running(views(1, { idvisit: 2 })),
  'no-events': (site) => alertsOf(() => site.exportDays([1, 2]).expire([1], ['events']).run(JANUARY)),
  'repeated-visits': running({ ...views(1), visits: [visit(1), visit(1)] }),
  'off-prefix': running(views(1, { custom_var_v1: 'oai:other.example:1' })),
  'outside-period': running(views(1, { server_time: new Date('2024-01-01') })),
  'stray-files': (site) => sweeping(site.write('lake/events/idsite=7/year=nan/month=nan/0.parquet', 'x')),
  'run-time': running(views(1), { config: { QUALITY: { MAX_RUN_MINUTES: 0 } } }),
  'no-documents': running(ROBOT),
  zero: running(views(10, { action_type: 3 }), USUAL),
  collapse: running(views(1), USUAL),
  spike: running(views(60), USUAL),
  silent: (site) => sweeping(site.exportDays([1]), 5),
  async 'export-setup'() {
    const matomo = await Matomo.create();
    await matomo.query('ALTER TABLE @log_link_visit_action DROP custom_var_v1');
    return alertsOf(() => new Exporter(matomo).exportAll());
  },
  async 'two-exporters'() {
    const matomo = await Matomo.create();
    const exporter = new Exporter(matomo);
    await matomo.views('2025-01-15 10:00:00').then(() => exporter.exportAll());
    return alertsOf(() => exporter.export(day(15), views(1)).exportAll());
  },
  async 'harvest-incomplete'(site) {
    const { provider, look } = await harvested(site, [record(1)]);
    provider.intercept = ({ verb }) => (verb === 'ListSets' ? { status: 404 } : undefined);
    return () => look().finally(() => (provider.intercept = () => undefined));
  },
  async 'items-damaged'(site) {
    const { look } = await harvested(site, [record(1)]);
    rmSync(site.path('work/items/7/parts'), { recursive: true });
    return look;
  },
  async 'unknown-items'(site) {
    await site.export(day(15), views(1)).update();
    const { provider } = await harvested(site, [record(2)]);
    provider.records.push(record(1, { datestamp: `${new Date().toISOString().slice(0, 19)}Z` }));
    return async () => {
      const { logs } = await site.command('report', '-s', 7, '--out', 'report');
      return logs.map(({ check, message }) => ({ check, message, command: /"(usage-stats .*?)"/.exec(message)?.[1] }));
    };
  },
  async parity(site) {
    const today = { site: 7, ...periodAt(new Date(), 'day') };
    await site
      .configure(SHADOW_MODE)
      .export(today, views(1))
      .pandas({ ...today, day: undefined }, { views: 0 });
    return sweeping(site, 0);
  },
  async kept(site) {
    await published(site);
    return sweeping(site.expire([1]).exportDays([3]), 0);
  },
  async 'folder-kept'(site) {
    const run = () => site.run(JANUARY, { out: site.path('out') });
    await site.exportDays([1, 2]).count(JANUARY);
    site.expire([1]);
    return alertsOf(run);
  },
  async 'other-rules'(site) {
    await published(site);
    return sweeping(site.configure(STRICT_RULE).exportDays([3]), 0);
  },
  async 'other-level'(site) {
    for (const level of ['R', 'N']) await site.exportDays([1]).pandas({ ...JANUARY, level });
    return alertsOf(() => site.run(JANUARY));
  },
  async 'stored-by-day'(site) {
    await site.exportDays([1, 2]).update({ grain: 'day' });
    return alertsOf(() => site.update({ dryRun: true }));
  },
  async 'put-back'(site) {
    await published(site);
    await site.deleteItem('shared');
    return sweeping(site);
  },
  async 'index-emptied'(site) {
    await published(site).then(() => site.wipeCluster());
    return sweeping(site);
  },
  async 'not-in-index'(site) {
    await site.configure(SHADOW_MODE).exportDays([1]).pandas(JANUARY);
    await site.expire([1]).sweep();
    await search('DELETE', site.index);
    return sweeping(site);
  },
  async 'archive-damaged'(site) {
    await published(site).then(() => site.damageArchive('flipped'));
    return sweeping(site);
  },
  async 'version-lost'(site) {
    await published(site).then(() => site.damageArchive('missing'));
    await site.expire([1, 2]).wipeCluster();
    return sweeping(site);
  },
};

async function raiseAndEnd(check, site, scenario) {
  const look = await scenario(site);
  const raised = async () => (await look()).filter((alert) => alert.check === check);

  const [alert] = await raised();

  for (const piece of CATALOGUE[check].remedy.split('COMMAND')) expect(alert?.message ?? 'no alert').toContain(piece);
  if (!CATALOGUE[check].command) return;
  await site.follow(alert.command);
  expect(await raised()).toEqual([]);
}

test.each(Object.keys(CATALOGUE))('%s is raised with its remedy, and its command ends it', (check) =>
  raiseAndEnd(check, new Site(), SCENARIOS[check]),
);

test.each(
  Object.entries({
    kept: SCENARIOS.kept,
    'other-rules': SCENARIOS['other-rules'],
    async 'put-back'(site) {
      await published(site);
      await site.deleteItem('shared', `${site.output.INDEX_PREFIX}_7_shadow`);
      return sweeping(site);
    },
  }),
)("the command for %s in a shadow leaves the pandas job's index alone", async (check, scenario) => {
  const site = new Site(SHADOW_MODE).exportDays([1]);
  await site.pandas(JANUARY);
  const before = await site.readersSee();

  await raiseAndEnd(check, site, scenario);

  expect(await site.readersSee()).toEqual(before);
});
