import { execFile } from 'node:child_process';
import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { packagePath } from '../../functions/support/package-root.ts';
import { temporaryFolder } from '../support/workspace.ts';

const { peerDependencies } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'));

const APP = `
import { App, Stack } from 'aws-cdk-lib';
import { UsageStatsPipeline, type UsageStatsPipelineProps } from 'usage-stats';

const app = new App({ outdir: 'cdk.out' });
const props: UsageStatsPipelineProps = { configFile: 'config.ini' };
new UsageStatsPipeline(new Stack(app, 'Theirs'), 'Statistics', props).runMachine.stateMachineArn;
app.synth();
`;

/** Without what `npm run` sets, which would point an inner npm back at this checkout. */
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(npm_|NODE_ENV|INIT_CWD)/.test(name)));

const shell =
  (cwd) =>
  async (program, ...args) =>
    (await promisify(execFile)(program, args, { cwd, env, maxBuffer: 2 ** 26 })).stdout.trim();

/** The working tree as a repository of its own, so that building it does not disturb the other tests' dist/. */
async function repository() {
  const folder = temporaryFolder();
  const files = await shell(packagePath())('git', 'ls-files', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\n').filter((name) => existsSync(packagePath(name)))) {
    cpSync(packagePath(file), join(folder, file));
  }
  const git = (...args) => shell(folder)('git', '-c', 'user.name=Test', '-c', 'user.email=test@example.org', ...args);
  for (const args of [['init'], ['add', '.'], ['commit', '--message', 'The working tree']]) await git(...args);
  return folder;
}

async function tarball() {
  const folder = await repository();
  await shell(folder)('npm', 'ci', '--prefer-offline', '--ignore-scripts');
  return join(folder, (await shell(folder)('npm', 'pack', '--silent')).split('\n').at(-1));
}

test.each([
  ['npm pack', tarball],
  ['a git URL', async () => `git+file://${await repository()}`],
])('installed from %s, the command works and another CDK app synthesizes the construct', async (_source, specifier) => {
  const folder = temporaryFolder();
  const run = shell(folder);
  const command = (...args) => run(join(folder, 'node_modules/.bin/usage-stats'), ...args);
  writeFileSync(join(folder, 'package.json'), '{"type":"module"}');
  const peers = Object.entries(peerDependencies).map(([name, range]) => `${name}@${range}`);
  await run('npm', 'install', '--prefer-offline', await specifier(), ...peers);

  expect(await command('demo')).toMatch(/report\.html\n.*PR-48\.tsv$/);
  const period = ['-c', 'usage-stats-demo/config.ini', '-s', '59', '-y', '2025', '-m', '2'];
  expect(JSON.parse(await command('run', ...period, '--out', 'out', '--json')).status).toBe('succeeded');
  writeFileSync(
    join(folder, 'events.csv'),
    'idsite,idvisit,server_time,action_type,action_url,custom_var_v1\n1,1,2025-01-01 10:00:00,1,u,a\n',
  );
  expect(JSON.parse(await command('import', 'events', 'events.csv', '--to', 'lake', '--json')).rows.kept).toBe(1);

  await command('init');
  writeFileSync(join(folder, 'app.ts'), APP);
  await run(
    packagePath('node_modules/.bin/tsc'),
    'app.ts',
    '--strict',
    '--skipLibCheck',
    '--module',
    'nodenext',
    '--types',
    '',
  );
  await run(process.execPath, 'app.js');
  expect(readFileSync(join(folder, 'cdk.out/Theirs.template.json'), 'utf8')).toContain(
    '"StateMachineName": "usage-stats-run"',
  );
});
