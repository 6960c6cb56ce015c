import { readdirSync, statSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { FolderStore } from '../../functions/storage/folder-store.ts';
import { usageStats } from '../support/command.ts';
import { Importer, query } from './support.ts';

const RECIPE = {
  parameters: { least: 1, banned: 'none' },
  columns: { id: 'int', kind: 'text', note: 'text' },
  keep: { 'large enough': 'id >= $least -- a comment', allowed: 'kind <> $banned' },
  partition: ['kind'],
  key: ['id'],
  measures: { total: 'sum(id)' },
  alerts: { 'Rows were dropped': 'rows_dropped > 0', 'Too much': 'total > 100' },
};
const FILE = 'id,kind,note\n1,a,x\n2,b,\n3,b,y\n';

test('every row is accounted for, and a dropped one has its line and reason', async () => {
  const importer = new Importer(RECIPE);
  const lines = [
    'Title',
    'id,kind,note,ip',
    '1,a,"two',
    'lines",ip',
    '',
    '-1,a,=1+1,ip',
    'x,a,@b,ip',
    '4,a',
    '5,"a"b,,ip',
    '6,,,ip',
    '1,b,,ip',
  ];
  const report = await importer.import(lines.join('\n'));
  expect(report).toMatchObject({
    formatVersion: 1,
    rows: { read: 7, kept: 2, dropped: 5, written: 2 },
    droppedBy: ['misplaced quote', 'wrong number of fields', 'unreadable id', 'large enough', 'allowed'].map(
      (reason) => ({ reason, rows: 1 }),
    ),
    unreadable: { id: 1 },
    duplicates: 1,
    measures: { total: 2 },
    alerts: ['Rows were dropped'],
    bytes: {
      before: lines.join('\n').length,
      after: (await importer.keys()).reduce((sum, key) => sum + statSync(importer.lake.locate(key)).size, 0),
    },
  });
  expect(report.columns).toContainEqual({ name: 'note', type: 'VARCHAR', completeness: 0.5 });
  expect(importer.rejects()).toEqual([
    [6, 'large enough', '-1', 'a', "'=1+1"],
    [7, 'unreadable id', 'x', 'a', "'@b"],
    [8, 'wrong number of fields', '', '', ''],
    [9, 'misplaced quote', '', '', ''],
    [10, 'allowed', '6', '', ''],
  ]);
});

test('the files are Snappy Parquet that name their format', async () => {
  const importer = new Importer(RECIPE);
  await importer.import(FILE);
  const files = `'${importer.lake.locate('*/*.parquet')}'`;
  expect(await query(`SELECT DISTINCT compression FROM parquet_metadata(${files})`)).toEqual([['SNAPPY']]);
  expect(await query(`SELECT decode(key), decode(value) FROM parquet_kv_metadata(${files})`)).toContainEqual([
    'usage_stats.import_format',
    '1',
  ]);
});

test('a parameter is a value, never SQL', async () => {
  const report = await new Importer(RECIPE).import(`${FILE}4,a' OR '1'='1,\n`, { set: ["banned=a' OR '1'='1"] });
  expect(report.rows).toMatchObject({ kept: 3, dropped: 1 });
});

test('an import that keeps no row names the rule, and leaves the rejects', async () => {
  const importer = new Importer(RECIPE);
  await expect(importer.import(FILE, { set: ['least=9'] })).rejects.toThrow('was dropped: 3 by "large enough"');
  expect(importer.rejects()).toHaveLength(3);
});

test('one bad file stops all from being published', async () => {
  const importer = new Importer(RECIPE);
  await expect(importer.import({ 'a.csv': FILE, 'b.csv': 'id,kind,note\nx,a,' })).rejects.toThrow('b.csv: no value');
  expect(await importer.lake.list('')).toEqual([]);
});

test('a partition is one file, whatever its value and however many there are', async () => {
  const importer = new Importer(RECIPE);
  const kinds = ['../up', '_a b=*', ...Array.from({ length: 600 }, (_, at) => `k${at}`)];
  await importer.import(`id,kind,note\n${[...kinds, ...kinds].map((kind) => `1,${kind},`).join('\n')}`);
  expect(await importer.keys()).toHaveLength(602);
  expect((await importer.rows('DISTINCT kind')).flat()).toEqual(kinds.toSorted());
});

test('more partitions than fit in memory are written all the same', async () => {
  const importer = new Importer(RECIPE);
  const lines = Array.from({ length: 400 }, (_, at) => `1,k${at},`);
  const { files } = await importer.import(['id,kind,note', ...lines].join('\n'), {
    memoryLimitBytes: 100e6,
    dryRun: true,
  });
  expect(files.written).toBe(400);
});

describe('importing again', () => {
  test('under another name, packing or list duplicates nothing', async () => {
    const importer = new Importer(RECIPE);
    await importer.import(FILE);
    const report = await importer.import({
      'new[1].csv': 'id,kind,note\n4,b,z\n0,b,z',
      'copy.csv.gz': gzipSync(FILE.replaceAll('\n', '\r\n')),
      'again.csv': FILE,
    });
    expect(report).toMatchObject({
      files: { written: 3, replaced: 2, removed: 0 },
      skipped: [expect.stringContaining('again.csv')],
    });
    expect(await importer.rows('id')).toEqual([[1], [2], [3], [4]]);
  });

  test('with other parameters replaces what the file gave before, but not on a dry run', async () => {
    const importer = new Importer(RECIPE);
    await importer.import(FILE);
    const before = await importer.lake.list('');
    const { files } = await importer.import(FILE, { set: ['least=3'], dryRun: true });
    expect(files).toEqual({ written: 1, replaced: 1, removed: 1 });
    expect(await importer.lake.list('')).toEqual(before);
    await importer.import(FILE, { set: ['least=3'] });
    expect(await importer.rows('id')).toEqual([[3]]);
  });

  test('after an interruption leaves only what the last import wrote', async () => {
    const importer = new Importer(RECIPE);
    class FailingStore extends FolderStore {
      put = (key, path) => (key.startsWith('kind=b') ? Promise.reject(new Error('cut off')) : super.put(key, path));
    }
    await expect(importer.import(FILE, { lake: new FailingStore(importer.lake.locate('')) })).rejects.toThrow(
      'cut off',
    );
    expect(await importer.rows('id')).toEqual([[1]]);
    await importer.import(FILE, { set: ['banned=a'] });
    expect(await importer.rows('id')).toEqual([[2], [3]]);
  });
});

test.each([
  [{ columns: { id: 'integer' } }, 'columns.id.type must be text, int'],
  [{ kept: {} }, 'it has the unknown key kept'],
  [{ keep: ['id > 0'] }, 'keep must be a mapping'],
  [{ partition: ['day'] }, 'partition names day, which is not one of id, kind, note'],
  [{ rename: { note: 'ID' } }, 'two columns are named ID'],
  [{ keep: { rule: 'idd > 0' } }, /The recipe recipe failed .*"idd"/],
  [{ keep: { rule: 'id > $most' } }, '$most is not among its parameters'],
  [{ alerts: { alert: 'sum > 0' } }, /failed .*"sum"/],
  [{ derive: { wide: 'id::HUGEINT' } }, 'wide is HUGEINT, but reads back from Parquet as DOUBLE'],
])('the recipe with %j is refused', async (change, message) => {
  const importer = new Importer({ ...RECIPE, ...change });
  await expect(importer.import(FILE)).rejects.toThrow(message);
  expect(await importer.lake.list('')).toEqual([]);
});

test.each([
  ['most=1', "the recipe's parameters are: least, banned"],
  ['least=many', 'it must be a number'],
  ['least', 'write it as name=value'],
])('--set %s is refused', async (setting, message) => {
  await expect(new Importer(RECIPE).import(FILE, { set: [setting] })).rejects.toThrow(message);
});

test('the command reports for a person and for a program, and fails with one message', async () => {
  const importer = new Importer(RECIPE);
  importer.write('in.csv', FILE);
  const run = (...args) => usageStats(['import', 'recipe.yaml', ...args, '--to', 'lake'], { cwd: importer.folder });

  const dry = await run('in.csv', '--set', 'least=2', '--dry_run', '--json', '--memory-limit', '200MB');
  expect(JSON.parse(dry.stdout)).toMatchObject({ dryRun: true, rows: { kept: 2 }, rejectsFile: null });
  expect(readdirSync(importer.folder).sort()).toEqual(['in.csv', 'recipe.yaml']);

  const real = await run('in.csv', '--set', 'least=2');
  expect(real.code).toBe(0);
  expect(real.stdout).toMatch(
    /dropped by "large enough" +1 +33\.3%.*Rejects +\S+recipe-rejects-\w+\.csv.*Alert +Rows were/s,
  );

  expect(await run('gone.csv')).toMatchObject({
    code: 1,
    errors: [expect.stringContaining('gone.csv does not exist')],
  });
});

test.each([
  ['a null mark, which makes an empty field text', Buffer.from('2,a,\\N\n'), [[''], [null]]],
  ['a byte of Windows-1252', Buffer.from('2,a,\xf1\n', 'latin1'), [[null], ['ñ']]],
  ['nothing new', Buffer.from('2,a,z\n'), [[null], ['z']]],
])('a large file is read by the form of all of it, when its last line shows %s', async (_what, last, notes) => {
  const filler = `9,a,${'x'.repeat(1000)}\n`.repeat(2000);
  const importer = new Importer(RECIPE);
  const report = await importer.import(Buffer.concat([Buffer.from(`id,kind,note\n1,a,\n${filler}`), last]));
  expect(report).toMatchObject({ rows: { read: 2002, written: 2002 }, duplicates: 1999 });
  expect(await query(`SELECT note FROM '${importer.lake.locate('**/*.parquet')}' WHERE id < 9 ORDER BY id`)).toEqual(
    notes,
  );
});
