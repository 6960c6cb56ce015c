// Makes a site's next list from its last one and the changes. No item ever leaves the list: its past usage needs it.

import { gzipSync } from 'node:zlib';
import { fileName } from '../../history/documents.ts';
import type { Store } from '../../storage/store.ts';
import { compareText, DiskSorter } from '../../support/disk-sorter.ts';
import { ignoring } from '../../support/errors.ts';
import { DamagedListError, type HarvestedItem, type Part, readLines, siteFolder } from '../harvested-list.ts';

const PART_CHARACTERS = 2 ** 21;
const ROWS_IN_MEMORY = 20_000;
/** A report or a harvest that is running may still need a part that the list no longer names. */
const UNUSED_PART_MS = 3_600_000;

/** A deletion has no line. */
type Row = [id: string, oai: string, isStored: boolean, line?: string];

export interface Tally {
  items: number;
  added: number;
  changed: number;
  deleted: number;
}

export class ListBuilder {
  readonly #work: Store;
  readonly #folder: string;
  readonly #map: (raw: string) => string;
  readonly #sorter = new DiskSorter<Row>((a, b) => compareText(a[0], b[0]), ROWS_IN_MEMORY);
  /** The parts that were read whole, and so need not be written again. */
  readonly #sound = new Set<string>();

  constructor(work: Store, site: number, map: (raw: string) => string) {
    [this.#work, this.#folder, this.#map] = [work, `${siteFolder(site)}parts/`, map];
  }

  /** Maps the stored identifiers again, because the site's mapping may have changed. Returns the number of damaged parts. */
  async addStored(parts: readonly Pick<Part, 'key'>[]): Promise<number> {
    for (const { key } of parts) {
      const lines = await readLines(this.#work, key).catch(ignoring(DamagedListError));
      for (const line of lines ?? []) this.#add(JSON.parse(line) as HarvestedItem, true);
      if (lines) this.#sound.add(key);
    }
    return parts.length - this.#sound.size;
  }

  addChange(item: HarvestedItem): void {
    this.#add(item, false);
  }

  /** Every part in the store, the oldest first. */
  async storedParts(): Promise<{ key: string; modifiedAt: number }[]> {
    return (await this.#work.list(this.#folder)).sort((a, b) => a.modifiedAt - b.modifiedAt);
  }

  /** Writes the parts. Readers do not see them until a list names them. */
  async write(): Promise<Tally & { parts: Part[] }> {
    const tally = { items: 0, added: 0, changed: 0, deleted: 0 };
    const parts: Part[] = [];
    let [text, first, last] = ['', '', ''];
    const flush = async (): Promise<void> => {
      const bytes = gzipSync(text, { level: 4 });
      const key = this.#folder + fileName(bytes);
      if (!this.#sound.has(key)) await this.#work.write(key, bytes);
      parts.push({ key, first, last });
      text = '';
    };
    for (const [id, rows] of groupsOf(this.#sorter.sorted())) {
      [first, last] = [text ? first : id, id];
      for (const [at, line] of latestLines(rows, tally).entries()) text += `${at === 0 ? line : withoutId(line)}\n`;
      if (text.length >= PART_CHARACTERS) await flush();
    }
    if (text) await flush();
    return { ...tally, parts };
  }

  async removeOtherThan(parts: readonly Part[]): Promise<void> {
    const kept = new Set([...parts.map(({ key }) => key), ...this.#sound]);
    const old = (await this.storedParts()).filter(({ modifiedAt }) => Date.now() - modifiedAt > UNUSED_PART_MS);
    await this.#work.remove(old.map(({ key }) => key).filter((key) => !kept.has(key)));
  }

  close(): void {
    this.#sorter.close();
  }

  #add(item: HarvestedItem, isStored: boolean): void {
    const { id: earlier, oai = earlier, ...values } = item;
    const id = this.#map(oai);
    const line = JSON.stringify({ id, oai: id === oai ? undefined : oai, ...values });
    this.#sorter.add(item.isDeleted && !isStored ? [id, oai, false] : [id, oai, isStored, line]);
  }
}

function* groupsOf(rows: Iterable<Row>): Generator<[id: string, Row[]]> {
  let group: [string, Row[]] | undefined;
  for (const row of rows) {
    if (group && group[0] !== row[0]) yield group;
    if (group?.[0] !== row[0]) group = [row[0], []];
    group[1].push(row);
  }
  if (group) yield group;
}

function withoutId(line: string): string {
  const { id, oai = id, ...values } = JSON.parse(line) as HarvestedItem;
  return JSON.stringify({ oai, ...values });
}

const DELETED = ',"isDeleted":true}';

/** One line for each of the provider's records with this final identifier. The first is the one that reports use. */
function latestLines(rows: readonly Row[], tally: Tally): string[] {
  const records = new Map<string, { stored: string | undefined; line: string }>();
  for (const [, oai, isStored, line] of rows) {
    const known = records.get(oai);
    if (line) records.set(oai, { stored: isStored ? line : known?.stored, line });
    else if (known && !known.line.endsWith(DELETED)) known.line = known.line.slice(0, -1) + DELETED;
  }
  const found = [...records.values()];
  for (const { stored, line } of found) {
    tally.items += 1;
    if (line !== stored) tally[line.endsWith(DELETED) ? 'deleted' : stored ? 'changed' : 'added'] += 1;
  }
  const rank = ({ stored, line }: (typeof found)[number]): number => (line.endsWith(DELETED) ? 2 : stored ? 1 : 0);
  return found.sort((a, b) => rank(a) - rank(b)).map(({ line }) => line);
}
