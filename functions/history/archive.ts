// The archive in the work store. docs/reference/archive.md describes it for those who read it without us.
//
//   archive/PREFIX/documents/site=48/month=2025-01/SHA256.ndjson.gz   never changed
//   archive/PREFIX/months/site=48/2025-01.json                        the month's versions, and which one is published
//   archive/PREFIX/sites/48.json                                      the site's indices

import { hostname } from 'node:os';
import pMap from 'p-map';
import { DAY_MS, parsePeriod } from '../config/period.ts';
import type { Settings } from '../config/settings.ts';
import { claimWorkStore } from '../config/work-path.ts';
import { openStore } from '../storage/open-store.ts';
import { type Store, type StoredObject, WORK_FOLDERS } from '../storage/store.ts';
import { digestOf } from '../support/digest.ts';
import { checkFormat, jsonOrUndefined } from '../support/errors.ts';
import { sumOf, unique } from '../support/lists.ts';
import { RELEASE } from '../support/release.ts';
import { replaces } from './decide.ts';
import { PartWriter, readChunks, readSoundFile } from './documents.ts';
import { isInLambda } from './lease.ts';
import type { Cause, MonthRecord, Part, Version } from './versions.ts';
import { allFiles, emptyRecord, filesOf, partsOf, withoutReplaced } from './versions.ts';

const ARCHIVE_FORMAT = 1;
/** In place of the index prefix, for an archive that was started with no cluster. */
const NO_CLUSTER = 'no-cluster';
/** A disk can damage a file and keep its time, so each sweep also checks one file that was last checked this long ago. */
const RECHECK_MS = 30 * DAY_MS;
const AT_ONCE = { concurrency: 8 };

/** A copy of a site's records, and the files that were checked. With it, an unchanged site takes four requests. */
interface Digest {
  readonly months: Readonly<Record<string, { readonly tag: string; readonly record: MonthRecord }>>;
  readonly checked: Readonly<Record<string, { readonly tag: string; readonly at: number }>>;
}

export interface ArchivedSite {
  readonly records: ReadonlyMap<string, MonthRecord>;
  /** The months whose record is damaged or gone. `records` has its last copy, if there is one. */
  readonly damagedMonths: ReadonlySet<string>;
  readonly damagedFiles: ReadonlySet<string>;
}

export const originOf = (cause: Cause, runId?: string): Omit<Version, 'id' | 'parts'> => ({
  createdAt: new Date().toISOString(),
  cause,
  by: { computer: isInLambda() ? 'AWS' : hostname(), release: RELEASE, runId },
});

const opened = new WeakMap<Settings, Promise<Archive>>();

export function openArchive(settings: Settings): Promise<Archive> {
  const archive = opened.get(settings) ?? findArchive(settings);
  opened.set(settings, archive);
  archive.catch(() => opened.delete(settings));
  return archive;
}

/** Each index prefix has an archive of its own. One that was started with no cluster goes on when a cluster is added. */
async function findArchive(settings: Settings): Promise<Archive> {
  const work = await openStore(settings.workPath);
  const { folders } = await work.listLevel(`${WORK_FOLDERS.archive}/`);
  const names = folders.map((folder) => folder.split('/')[1] ?? '');
  const { url, indexPrefix } = settings.search;
  const own = url ? indexPrefix : NO_CLUSTER;
  const only = !url && names.length === 1 ? names[0] : undefined;
  return new Archive(settings, work, [own, NO_CLUSTER].find((name) => names.includes(name)) ?? only ?? own);
}

export class Archive {
  readonly work: Store;
  readonly #settings: Settings;
  readonly #name: string;
  readonly #root: string;

  constructor(settings: Settings, work: Store, name: string) {
    this.work = work;
    this.#settings = settings;
    this.#name = name;
    this.#root = `${WORK_FOLDERS.archive}/${name}/`;
  }

  get location(): string {
    return this.work.locate(this.#root);
  }

  async sites(): Promise<number[]> {
    const { folders } = await this.work.listLevel(`${this.#root}months/`);
    return folders.flatMap((folder) => /site=(\d+)\/$/.exec(folder)?.slice(1).map(Number) ?? []).sort((a, b) => a - b);
  }

  /** The size of a site's archive, or of the whole archive. */
  async size(site?: number): Promise<{ months: number; bytes: number }> {
    const under = (folder: string): Promise<StoredObject[]> =>
      this.work.list(`${this.#root}${folder}/${site === undefined ? '' : `site=${site}/`}`);
    const [months, documents] = await Promise.all([under('months'), under('documents')]);
    return { months: months.filter(monthOfKey).length, bytes: sumOf([...months, ...documents], ({ size }) => size) };
  }

  async readMonth(site: number, month: string): Promise<MonthRecord> {
    const record = await this.#read<MonthRecord>(this.#monthKey(site, month));
    return record ?? (await this.#read<Digest>(this.#digestKey(site)))?.months[month]?.record ?? emptyRecord(month);
  }

  /** Changes the month's record, drops the versions that are no longer needed, and then deletes their files. */
  async changeMonth(site: number, month: string, change: (record: MonthRecord) => MonthRecord): Promise<MonthRecord> {
    const key = this.#monthKey(site, month);
    claimWorkStore(this.#settings);
    for (;;) {
      const stored = await this.work.read(key);
      const before = this.#parse<MonthRecord>(key, stored?.body) ?? (await this.readMonth(site, month));
      const changed = change(before);
      const record = withoutReplaced(changed, parsePeriod(month), replaces);
      const currentFiles = partsOf(record, record.live?.version).flatMap((part) => filesOf(record, part) ?? []);
      if (!(await this.work.writeIf(key, sealed({ ...record, site, currentFiles }), stored?.tag))) continue;
      const unused = unique([...allFiles(before), ...allFiles(changed)]).filter(
        (file) => !allFiles(record).includes(file),
      );
      await this.removeFiles(site, month, unused);
      return record;
    }
  }

  /** Every record of the site. With `check`, it also finds the damaged files; `remember` makes the next call cheap. */
  async readSite(site: number, { check = false, remember = false } = {}): Promise<ArchivedSite> {
    const [listed, files, digest] = await Promise.all([
      this.work.list(`${this.#root}months/site=${site}/`),
      check ? this.work.list(`${this.#root}documents/site=${site}/`) : [],
      this.#read<Digest>(this.#digestKey(site)).catch(() => undefined),
    ]);
    const months = { ...digest?.months };
    const damagedMonths = new Set([...Object.keys(months), ...listed.flatMap((file) => monthOfKey(file) ?? [])]);
    const read = async (file: StoredObject): Promise<void> => {
      const [month = '', tag] = [monthOfKey(file), file.version];
      const record = months[month]?.tag === tag ? months[month].record : await this.#read<MonthRecord>(file.key);
      if (record && damagedMonths.delete(month)) months[month] = { tag, record };
    };
    await pMap(listed.filter(monthOfKey), read, AT_ONCE);
    const records = new Map(Object.entries(months).map(([month, { record }]) => [month, record]));
    if (!check) return { records, damagedMonths, damagedFiles: new Set() };

    const wanted = new Set([...records.values()].flatMap(allFiles));
    const checked = await this.#check(
      files.filter((file) => wanted.has(nameOf(file))),
      digest?.checked ?? {},
    );
    const hasChanged = digestOf([months, checked]) !== digestOf([digest?.months ?? {}, digest?.checked ?? {}]);
    if (remember && hasChanged) await this.work.write(this.#digestKey(site), sealed({ months, checked }));
    return { records, damagedMonths, damagedFiles: new Set([...wanted].filter((name) => !checked[name])) };
  }

  /** Returns the sound files. It reads those that are new or have changed. */
  async #check(files: readonly StoredObject[], earlier: Digest['checked']): Promise<Digest['checked']> {
    const overdue = files.find((file) => (earlier[nameOf(file)]?.at ?? Date.now()) < Date.now() - RECHECK_MS);
    const check = async (file: StoredObject): Promise<[string, Digest['checked'][string]][]> => {
      const known = earlier[nameOf(file)];
      if (known?.tag === file.version && file !== overdue) return [[nameOf(file), known]];
      return (await readSoundFile(this.work, file.key)) ? [[nameOf(file), { tag: file.version, at: Date.now() }]] : [];
    };
    return Object.fromEntries((await pMap(files, check, { concurrency: 4 })).flat());
  }

  async damagedAmong(site: number, month: string, files: readonly string[]): Promise<Set<string>> {
    const isDamaged = async (file: string): Promise<string[]> =>
      (await readSoundFile(this.work, this.fileKey(site, month, file))) ? [] : [file];
    return new Set((await pMap(files, isDamaged, { concurrency: 4 })).flat());
  }

  fileKey(site: number, month: string, file = ''): string {
    return `${this.#root}documents/site=${site}/month=${month}/${file}`;
  }

  newPart(site: number, month: string): PartWriter {
    return new PartWriter({ store: this.work, key: this.fileKey(site, month) });
  }

  readPart(site: number, record: MonthRecord, part: Part, chunkBytes: number): AsyncGenerator<Buffer> {
    const keys = (filesOf(record, part) ?? []).map((file) => this.fileKey(site, record.month, file));
    return readChunks(this.work, keys, chunkBytes);
  }

  removeFiles(site: number, month: string, files: readonly string[]): Promise<void> {
    return this.work.remove(files.map((file) => this.fileKey(site, month, file)));
  }

  readIndices<Indices>(site: number): Promise<Indices | undefined> {
    return this.#read(`${this.#root}sites/${site}.json`);
  }

  writeIndices(site: number, indices: object): Promise<void> {
    return this.work.write(`${this.#root}sites/${site}.json`, sealed(indices));
  }

  #monthKey(site: number, month: string): string {
    return `${this.#root}months/site=${site}/${month}.json`;
  }

  #digestKey(site: number): string {
    return `${WORK_FOLDERS.versions}/${site}/archive-${this.#name}.json`;
  }

  async #read<Value>(key: string): Promise<Value | undefined> {
    return this.#parse(key, (await this.work.read(key))?.body);
  }

  /** Returns undefined if the JSON is damaged. */
  #parse<Value>(key: string, body: Buffer | undefined): Value | undefined {
    const { formatVersion, checksum, ...value } = {
      ...jsonOrUndefined<{ formatVersion: number; checksum: string }>(body),
    };
    checkFormat({ formatVersion: Number(formatVersion) || 0 }, ARCHIVE_FORMAT, this.work.locate(key));
    return checksum === digestOf(value, 16) ? (value as Value) : undefined;
  }
}

/** On one line, which is what Athena reads. */
const sealed = (value: object): string =>
  `${JSON.stringify({ formatVersion: ARCHIVE_FORMAT, checksum: digestOf(value, 16), ...value })}\n`;

const nameOf = ({ key }: StoredObject): string => key.slice(key.lastIndexOf('/') + 1);

const monthOfKey = ({ key }: StoredObject): string | undefined => /\/(\d{4}-\d\d)\.json$/.exec(key)?.[1];
