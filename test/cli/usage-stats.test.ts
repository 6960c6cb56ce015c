import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../../functions/support/release.ts';
import { withConnection } from '../../functions/support/sql/duckdb.ts';
import { exitCodeWithAlerts } from '../../scripts/cli/terminal/format.ts';
import { startProvider } from '../items/support.ts';
import { periodFlags, usageStats } from '../support/command.ts';
import { event, temporaryFolder, visit, Workspace } from '../support/workspace.ts';

const PERIOD = periodFlags({ site: 7, year: 2025, month: 1 });

const workspaceWith = (...identifiers) =>
  new Workspace().export(
    { site: 7, year: 2025, month: 1 },
    { visits: [visit(1)], events: identifiers.map((identifier) => event(1, identifier)) },
  );

const withNoCluster = (workspace) =>
  workspace.write('config.ini', readFileSync(workspace.config, 'utf8').replace(/\[OUTPUT\][^[]*/, ''));

test('--fail-on-alert turns only a 0 into a 3, and only if there is an alert', async () => {
  const workspace = workspaceWith('oai:r.example:1', null);
  const codeOf = async (line) => (await workspace.command(...line.split(' '), '--out', 'out')).code;
  const [run, backfill] = ['run -s 7 --period 2025-01', 'backfill --force'];
  expect([await codeOf(`${run} --fail-on-alert`), await codeOf(`${backfill} --fail-on-alert`)]).toEqual([0, 0]);

  workspace.configure({ QUALITY: { MIN_EVENTS: 0 } });
  expect([await codeOf(`${run} --fail-on-alert`), await codeOf(`${backfill} --fail-on-alert`)]).toEqual([3, 3]);
  for (const line of [run, backfill]) {
    const stdout = expect.stringMatching(/have no identifier.* \[no-identifier\]$/m);
    expect(await workspace.command(...line.split(' '), '--out', 'out')).toMatchObject({ code: 0, stdout });
  }
  expect([1, 2].map((code) => exitCodeWithAlerts(code, 1, { failOnAlert: true }))).toEqual([1, 2]);
});

test('a terminal shows each alert once, with its check', async () => {
  const workspace = workspaceWith('oai:r.example:1', null).configure({ QUALITY: { MIN_EVENTS: 0 } });
  const provider = await startProvider();
  provider.intercept = ({ verb }) => (verb === 'ListSets' ? { status: 404 } : undefined);
  const env = { NODE_OPTIONS: '--import=data:text/javascript,process.stderr.isTTY=true' };
  const checksOf = async (line) => {
    const { stdout, stderr } = await usageStats(line.split(' '), { cwd: workspace.folder, env });
    return (stdout + stderr).match(/(?<= \[)[a-z-]+(?=\]$)/gm);
  };
  expect(await checksOf('run -s 7 --period 2025-01 --out out')).toEqual(['no-identifier']);
  expect(await checksOf('backfill --out all')).toContain('no-identifier');
  expect(await checksOf(`harvest -s 7 --url ${provider.url}`)).toEqual(['harvest-incomplete']);
  expect(await checksOf('report out')).toEqual(['unknown-items']);
});

test('a range takes the sites that exist, and a site that is named but unknown is reported', async () => {
  const workspace = withNoCluster(workspaceWith('oai:r.example:1'));
  const lines = ['backfill', 'harvest', 'status', 'history list', 'report --out report', 'compact --out new'];
  for (const line of lines) {
    const { code, stdout, logs } = await workspace.command(...line.split(' '), '-s', '6-8');
    const complaints = logs.filter(({ level, check }) => level !== 'INFO' && !check);
    expect({ line, code, complaints, others: stdout.match(/site [68]\b/i) }).toEqual({
      line,
      code: 0,
      complaints: [],
      others: null,
    });
    expect((await workspace.command(...line.split(' '), '-s', '8-9')).code, line).toBe(1);
  }
  for (const line of ['backfill', 'harvest', 'report --out report', 'compact --out new']) {
    expect((await workspace.command(...line.split(' '), '-s', '7,999')).stderr, line).toContain('site 999');
  }
});

test('after a mistyped run, a report still reads the folder', async () => {
  const workspace = workspaceWith('oai:r.example:1');
  await workspace.command('run', ...PERIOD, '--out', 'out');
  expect((await workspace.command('run', '-s', 7, '--period', '2025', '--out', 'out')).code).toBe(1);
  expect((await workspace.command('report', 'out')).code).toBe(0);
  expect(readFileSync(workspace.path('out/items.csv'), 'utf8')).toContain('oai:r.example:1');
});

test('identifiers suggest reads a range up to its last day', async () => {
  const workspace = new Workspace();
  for (const day of [10, 11]) {
    workspace.export(
      { site: 7, year: 2025, month: 2, day },
      { visits: [visit(day)], events: [event(day, `item ${day}`)] },
    );
  }
  const { stdout } = await workspace.command(
    ...'identifiers suggest -s 7 --period 2025-02..2025-02-10 --json'.split(' '),
  );
  expect(JSON.parse(stdout)).toMatchObject({ period: '2025-02-01-to-2025-02-10', identifiers: 1 });
});

test("a run takes the pandas job's flags, prints a summary, and logs JSON lines that each name the run", async () => {
  const workspace = workspaceWith('a', null);
  const flags = ['--config_file_path', workspace.config, '--site=7', '--year', 2025, '--month', '01', '--type', 'n'];

  const { code, stdout, stderr, logs } = await usageStats(['run', ...flags, '--out', workspace.path('out')]);

  const record = JSON.parse(readFileSync(workspace.path('out/run.json'), 'utf8'));
  expect(code).toBe(0);
  expect(stdout).toMatch(/^Site 7 \(N\), 2025-01: 1 document in.*dropped: no identifier +1 +50\.0%/s);
  expect(logs.length).toBeGreaterThan(1);
  expect(logs).toHaveLength(stderr.trim().split('\n').length);
  for (const line of logs) {
    expect(line).toMatchObject({
      level: 'INFO',
      runId: record.runId,
      site: 7,
      year: 2025,
      month: 1,
      day: 'all',
      runLevel: 'N',
    });
  }
  expect(logs.at(-1)).toMatchObject({ counts: record.counts, stepMs: record.stepMs });
});

test("--version, a run's record and a version in the archive name the release of package.json", async () => {
  const [{ version }, lock] = ['package.json', 'package-lock.json'].map((file) =>
    JSON.parse(readFileSync(packagePath(file), 'utf8')),
  );
  const workspace = withNoCluster(workspaceWith('a'));
  const printed = async (...args) => (await workspace.command(...args)).stdout.trim();

  expect([
    lock.version,
    await printed('--version'),
    JSON.parse(await printed('run', ...PERIOD, '--json')).release,
    JSON.parse(await printed('history', '-s', 7, '--json')).versions[0].by.release,
  ]).toEqual(Array(4).fill(version));
});

test('history restore says what changed, and prints the command that undoes just that', async () => {
  const workspace = withNoCluster(workspaceWith('a'));
  const printed = async (line) => (await workspace.command(...line.split(' '))).stdout;
  await printed('backfill');
  workspace.export({ site: 7, year: 2025, month: 1 }, { visits: [visit(1)], events: [event(1, 'a'), event(1, 'b')] });
  withNoCluster(workspace.configure({ IDENTIFIERS: { RECOVER_FROM_URL: true } }));
  await printed('backfill');

  const restored = await printed('history restore -s 7 --period 2025');
  expect(restored).toContain('2025-01  documents 2 to 1, views 2 to 1\n');
  const [, undo] = /To undo this:\n {2}usage-stats (.*--period 2025-01 --id \w+)\n$/.exec(restored);
  expect(await printed(undo)).toContain('documents 1 to 2');
  expect(await printed(undo)).toBe('Site 7:\n  2025-01  has the same totals\n');
  expect(await printed('history')).toMatch(/earlier .* 1 documents.*published .* 2 documents/s);
});

test('a dry run writes nothing, and a period with no data ends with 2', async () => {
  const workspace = workspaceWith('a');
  expect(await workspace.command('run', ...PERIOD, '--config=config.ini', '--dry_run', '--out', 'out')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('(dry run)'),
  });
  expect(['out', 'work'].filter((name) => existsSync(workspace.path(name)))).toEqual([]);
  expect(await workspace.command('run', ...PERIOD, '-m', 2, '--out', 'out')).toMatchObject({
    code: 2,
    stdout: expect.stringContaining('no files'),
  });
});

test('--test identifiers prints each with its replacement, and escapes control characters', async () => {
  const { stdout } = await workspaceWith('oai:http://r.example:1', '\x1b[2J\tx').command(
    'run',
    ...PERIOD,
    '--test',
    'identifiers',
  );
  expect(stdout.trim().split('\n').sort()).toEqual([
    '\\x1b[2J\\x09x\t\\x1b[2J\\x09x\tunchanged',
    'oai:http://r.example:1\toai:r.example:1\tchanged',
  ]);
});

test('--print-sql prints a query that runs as it is', async () => {
  const workspace = workspaceWith('a');
  const print = async (engine) => (await workspace.command('run', ...PERIOD, '--print-sql', engine)).stdout;
  expect(await print('athena')).toContain(
    "FROM events_by_month\n  WHERE idsite IN ('7', '07') AND year = 2025 AND month IN ('1', '01')",
  );

  const sql = await print('duckdb');
  const rows = await withConnection(async (connection) => (await connection.runAndReadAll(sql)).getRowObjectsJS());
  expect(rows).toContainEqual(expect.objectContaining({ identifier: 'a', countries: '1,0,0,0,ar' }));
});

test('init writes the commented example, and overwrites nothing', async () => {
  const cwd = temporaryFolder();
  expect((await usageStats(['init'], { cwd })).code).toBe(0);
  expect(readFileSync(join(cwd, 'config.ini'), 'utf8')).toBe(readFileSync(packagePath('config.example.ini'), 'utf8'));
  expect(await usageStats(['init'], { cwd })).toMatchObject({
    code: 1,
    errors: [expect.stringContaining('exists already')],
  });
  expect(await usageStats(['demo', '.'], { cwd })).toMatchObject({
    code: 1,
    errors: [expect.stringContaining("not the demo's")],
  });
});

test('the demo counts six sites, suggests commands that work, and ends by naming its reports', async () => {
  const cwd = temporaryFolder();
  const { code, stdout, logs } = await usageStats(['demo'], { cwd });

  expect({ code, logs }).toEqual({ code: 0, logs: [] });
  expect(stdout).toMatch(/^6 sites: 106 periods due.*dropped as robots.*dropped: crawlers +[1-9]/s);
  const [, page, counter] = /Open the report: (.*)\nOpen a COUNTER report: (.*)\n$/.exec(stdout);
  expect(readFileSync(join(cwd, page), 'utf8')).toMatch(/>Silent<.*>Spike<.*>Alert</s);
  expect(readFileSync(join(cwd, counter), 'utf8')).toMatch(/\tArticle\tUnique_Item_Requests(\t[1-9]\d*){7}\r/);
  const suggested = [...stdout.matchAll(/npx usage-stats (.*)/g)].map(([, line]) => line.split(' '));
  expect(suggested).toHaveLength(4);
  for (const args of suggested) expect(await usageStats(args, { cwd })).toMatchObject({ code: 0, errors: [] });
});
