// Every verb gets every form of period and site. The verbs come from the program, so none can be left out.

import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { periodLabel, spanLabel } from '../../functions/config/period.ts';
import { loadProgram } from '../../scripts/cli/program.ts';
import { backfillInput } from '../../scripts/cli/verbs/backfill.ts';
import { helpOf } from '../../scripts/reference/reference.ts';
import { flagsOf, loadVerbs } from './support.ts';

beforeAll(() => vi.useFakeTimers({ now: new Date('2025-03-01T00:30:00Z'), toFake: ['Date'] }));
afterAll(() => vi.useRealTimers());

const verbs = Object.entries(await loadVerbs());
const optionOf = (command, flag) => command.options.find(({ long }) => long === flag);
const having = (flag) => verbs.filter(([, command]) => optionOf(command, flag));

test('only these verbs take no period, or no site', () => {
  const lacking = (flag) => verbs.flatMap(([name, command]) => (optionOf(command, flag) ? [] : name)).join(', ');
  expect(lacking('--site')).toBe('demo, init, import');
  expect(lacking('--period')).toBe(
    'demo, init, doctor, harvest, status, serve, shadow create, shadow prune, cutover, rollback, import',
  );
});

test('every verb of the daily job that changes data takes --fail-on-alert', () => {
  expect(having('--fail-on-alert').map(([name]) => name)).toEqual(['export', 'backfill', 'run', 'harvest']);
});

/** The flags as typed, what they mean, and the shape of that. */
const PERIODS = [
  ['--period 2025-01', '2025-01', 'month'],
  ['--period=2025-1', '2025-01', 'month'],
  ['--period last-month', '2025-02', 'month'],
  ['-y 2025 -m 1', '2025-01', 'month'],
  ['--year 2025 --month 01', '2025-01', 'month'],
  ['--period 2024-02-29', '2024-02-29', 'day'],
  ['--period yesterday', '2025-02-28', 'day'],
  ['--period Today', '2025-03-01', 'day'],
  ['-y 2025 -m 1 -d 15', '2025-01-15', 'day'],
  ['--period 2024', '2024-01..2024-12', 'months'],
  ['-y 2024', '2024-01..2024-12', 'months'],
  ['--period 2019..2024', '2019-01..2024-12', 'months'],
  ['--period 2024-11..2025-02', '2024-11..2025-02', 'months'],
  ['--period 2025-01-15..2025-01', '2025-01-15..2025-01', 'days'],
  ['--period 2025..yesterday', '2025-01..2025-02-28', 'days'],
  ['--period 2024..', '2024-01..', 'open'],
  ['--period ..2024', '..2024-12', 'open'],
];

const BAD_PERIODS = [
  ['--period 2025-13', 'month 13'],
  ['--period 2025-02-29', 'which has 28 days'],
  ['--period 1999', 'year 1999'],
  ['--period 01/2025', 'write "01/2025" as'],
  ['--period ..', 'write ".." as'],
  ['--period ""', 'write "" as'],
  ['--period 2023..2024..2025', 'Bad date'],
  ['--period 2025-02..2025-01', '2025-01 is before 2025-02'],
  ['--period 2025-01 -y 2025', 'Give the period once'],
  ['-m 1', 'need a year'],
  ['-y 2025 -d 1', '-d needs -m'],
];

const SITES = [
  ['-s 48', [48]],
  ['--site=048', [48]],
  ['-s 48,59', [48, 59]],
  ['-s "48, 59"', [48, 59]],
  ['-s 40-42,48', ['40-42', 48]],
  ['-s ALL', 'all'],
];

/** The verb with whatever else it requires. */
function lineOf(name, command, except) {
  const values = { '--site': '7', '--period': '2025-01' };
  const needed = command.options.filter(({ long, mandatory }) => long !== except && (mandatory || long === '--period'));
  const args = command.registeredArguments.filter(({ required }) => required).map(() => 'x');
  return [name, ...args, ...needed.map(({ long }) => `${long} ${values[long] ?? 'x'}`)].join(' ');
}

describe.each(having('--period'))('%s', (name, command) => {
  const line = lineOf(name, command, '--period');
  const help = optionOf(command, '--period').description;
  const open = help.includes('by default') ? ['open'] : [];
  const shapes = {
    one: ['month', 'day'],
    whole: ['month', 'months', ...open],
    a: ['month', 'day', 'months', 'days', ...open],
  }[help.split(' ')[0]];

  test('takes each period that its help promises, and says what it takes for any other', async () => {
    for (const [typed, label, shape] of PERIODS) {
      const read = await flagsOf(`${line} ${typed}`).then(
        ({ period }) => (period.year ? periodLabel(period) : spanLabel(period)),
        ({ message }) => message,
      );
      expect(read, typed).toEqual(shapes.includes(shape) ? label : expect.stringMatching(/^This verb takes .* not /));
    }
  });

  test('refuses a period that is wrong, or missing', async () => {
    for (const [typed, message] of BAD_PERIODS) await expect(flagsOf(`${line} ${typed}`)).rejects.toThrow(message);
    if (open.length > 0) expect((await flagsOf(line)).period).toBeUndefined();
    else await expect(flagsOf(line)).rejects.toThrow('Add --period');
  });
});

test.each(having('--site'))('%s takes every form of site, or says that it takes one', async (name, command) => {
  const line = lineOf(name, command, '--site');
  const takesOne = optionOf(command, '--site').description.startsWith('one site');
  for (const [typed, sites] of SITES) {
    const read = flagsOf(`${line} ${typed}`).then(({ site }) => site);
    if (takesOne && sites.length > 1) await expect(read).rejects.toThrow('This verb takes one site');
    else if (takesOne) expect(await read).toBe(sites[0]);
    else expect(await read).toEqual(sites);
  }
  for (const typed of ['x', '4.8', '49-40', '1-2-3', '""']) {
    await expect(flagsOf(`${line} -s ${typed}`)).rejects.toThrow('Give a site (48), a list');
  }
});

test.each(verbs)(
  '%s lists time and sites only as --period and -s, and its examples use what it lists',
  async (name, command) => {
    const [listed, rest] = helpOf(command).split(/^Examples?:\n/m);
    expect(listed).not.toMatch(/^ {2}(-\w, )?--(year|month|day|date|from|to|until|since|sites) /m);
    const examples = rest.split('\n\n')[0].trim().split('\n');
    for (const example of examples.map((line) => line.trim().replace('usage-stats ', ''))) {
      expect(example.startsWith(name)).toBe(true);
      await flagsOf(example);
      for (const [, flag] of example.matchAll(/ (--?[a-z][\w-]*)/g)) expect(listed).toMatch(new RegExp(` ${flag}\\b`));
    }
    const older = command.options.filter(({ hidden }) => hidden).map(({ flags }) => flags);
    expect(older.filter((flags) => !rest.split('Older spellings')[1].includes(flags))).toEqual([]);
  },
);

test('the help has the verbs in groups, and the exit codes', async () => {
  expect(helpOf(await loadProgram())).toMatch(/Start:\n +demo.*Every day:.* run .*Files:.*Exit codes:\n +0 .* 3 /s);
});

test.each([
  ['', { sites: 'all' }],
  ['-s 48 50-999999', { sites: [48, '50-999999'] }],
  ['-s 48 -s 59', { sites: [48, 59] }],
  ['-s all 48', { sites: 'all' }],
  ['--exclude-sites ""', { excludeSites: [] }],
  ['--exclude-sites 48 50-59', { excludeSites: [48, '50-59'] }],
  ['--period yesterday', { from: '2025-02-28', to: '2025-02-28' }],
  ['-y 2025 -m 1', { from: '2025-01', to: '2025-01' }],
  ['-y 2025 -m 1 -d 2', { from: '2025-01-02', to: '2025-01-02', grain: 'day' }],
  ['--to 2025-01-15', { to: '2025-01-15' }],
  ['-y 2024 --from_month 3 --to_month 5', { from: '2024-03', to: '2024-05' }],
  ['-y 2024 --to_month 2 --from_day 20 --to_day 31', { from: '2024-01-20', to: '2024-02-29', grain: 'day' }],
  ['--date yesterday', { from: '2025-02-28', to: '2025-02-28', grain: 'day' }],
  ['--date 2024-06', { from: '2024-06', to: '2024-06', grain: 'month' }],
  ['--date 2024-06 --grain day', { from: '2024-06', to: '2024-06', grain: 'day' }],
])('backfill %s has the input %j', async (typed, input) => {
  expect(backfillInput(await flagsOf(`backfill ${typed}`))).toEqual({ sites: 'all', ...input });
});

test.each([
  ['rollback -s 7 --to old', { index: 'old' }],
  ['compact -s 7 --to lake -y 2025', { out: 'lake', period: { to: { year: 2025, month: 12 } } }],
  ['identifiers suggest -s 7 -y 2025 -m 1 --until 2025-03', { period: { from: { month: 1 }, to: { month: 3 } } }],
])('the older spelling "%s" gives %j', async (line, flags) => {
  expect(await flagsOf(line)).toMatchObject(flags);
});
