import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { gunzipSync } from 'node:zlib';

const FIXTURES = resolve(import.meta.dirname, '../fixtures/cases');
const REAL_DAY = resolve(import.meta.dirname, '../../../shared/cases/sedici-real-day');

export const parseLines = (text) =>
  String(text)
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** Documents in an order that makes two equal sets equal arrays. */
export function canonical(documents) {
  const byJson = (a, b) =>
    JSON.stringify(Object.entries(a).sort()) < JSON.stringify(Object.entries(b).sort()) ? -1 : 1;
  const sortEntries = ([field, value]) => [field, Array.isArray(value) ? value.toSorted(byJson) : value];
  return documents
    .map((document) => Object.fromEntries(Object.entries(document).map(sortEntries)))
    .sort((a, b) => (a.id < b.id ? -1 : 1));
}

function loadCase(folder) {
  const { args, ...expected } = JSON.parse(readFileSync(join(folder, 'case.json'), 'utf8'));
  const flag = (name) => (args.includes(name) ? args[args.indexOf(name) + 1] : undefined);
  const number = (name) => flag(name) && Number(flag(name));
  return {
    ...expected,
    name: folder.split('/').at(-1),
    folder,
    config: join(folder, 'config.ini'),
    args,
    request: { site: number('-s'), year: number('-y'), month: number('-m'), day: number('-d'), level: flag('-t') },
    documents: () => canonical(parseLines(gunzipSync(readFileSync(join(folder, 'expected.ndjson.gz'))))),
  };
}

/** Generated lakes with the documents that the pandas job makes from them. */
const generatedCases = readdirSync(FIXTURES).map((name) => loadCase(join(FIXTURES, name)));

export const caseNamed = (name) => loadCase(join(FIXTURES, name));

/** Real traffic, which is not ours to ship. It is there only where ../shared is. */
export const realDay = existsSync(REAL_DAY) ? loadCase(REAL_DAY) : undefined;

export const allCases = realDay ? [...generatedCases, realDay] : generatedCases;
