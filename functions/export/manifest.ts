// What was exported of a site, day by day. It is one file in the lake, outside the site's folder, and every export
// writes it again. So a retention rule that removes old days leaves it, and it then shows that they were removed.

import { hostname } from 'node:os';
import { isHeld } from '../history/lease.ts';
import type { Store } from '../storage/store.ts';
import { checkFormat, jsonOrUndefined, LakeError, LeaseBusyError } from '../support/errors.ts';
import type { EventTally } from './site-log.ts';

/** The format version of the manifest and of the Parquet files. */
export const EXPORT_FORMAT = 1;
export const MANIFEST_FOLDER = '_exports/';

/** Each save renews it. An export that has lost it stops at its next save, before it changes a file. */
const LEASE_MS = 30 * 60_000;

export interface DayRecord extends EventTally {
  /** `due`: read it again. `writing`: its files are being replaced. `foreign`: another exporter wrote it. */
  readonly state?: 'due' | 'writing' | 'foreign' | undefined;
  readonly layout?: string;
  /** For each day on which a visit of this day ends, the checksum of that day's visits. */
  readonly visitEnds?: Readonly<Record<string, string>>;
  /** Matomo's highest visit id when the day was read. */
  readonly newestVisit?: number;
  /** The last time of the latest visit that the lake keeps and Matomo has deleted. */
  readonly keptUntil?: string | undefined;
}

interface Stored {
  readonly formatVersion: number;
  readonly lease?: { expiresAt: number; process: { host: string; pid: number } } | undefined;
  readonly expiredBefore?: string | undefined;
  readonly days: Record<string, DayRecord>;
}

export class Manifest {
  readonly days: Record<string, DayRecord>;
  /** A retention rule has removed the days before this one. */
  expiredBefore: string | undefined;
  readonly isNew: boolean;
  readonly #store: Store;
  readonly #key: string;
  readonly #lease: Stored['lease'];
  #tag: string | undefined;

  static async read(events: Store, site: number): Promise<Manifest> {
    const key = `${MANIFEST_FOLDER}${site}.json`;
    const found = await events.read(key);
    return new Manifest(events, key, found && parse(found.body, events.locate(key)), found?.tag);
  }

  private constructor(store: Store, key: string, stored: Stored | undefined, tag: string | undefined) {
    this.days = stored?.days ?? {};
    this.expiredBefore = stored?.expiredBefore;
    this.isNew = !stored;
    this.#store = store;
    this.#key = key;
    this.#lease = stored?.lease;
    this.#tag = tag;
  }

  /** Runs `work` as the only export of the site. `work` saves before it changes a file. */
  async whileHeld<Result>(work: () => Promise<Result>): Promise<Result> {
    const lease = this.#lease;
    // In a container, each export has the same process id.
    const isOurs = lease?.process.host === hostname() && lease.process.pid === process.pid;
    if (lease && !isOurs && isHeld({ ...lease, released: false })) {
      throw this.#busy(`; if it crashed, its lease expires at ${new Date(lease.expiresAt).toISOString()}`);
    }
    await this.save();
    const result = await work().catch(async (error: unknown) => {
      await this.#write(undefined).catch(() => {});
      throw error;
    });
    await this.#write(undefined);
    return result;
  }

  save(): Promise<void> {
    return this.#write({ expiresAt: Date.now() + LEASE_MS, process: { host: hostname(), pid: process.pid } });
  }

  async #write(lease: Stored['lease']): Promise<void> {
    const stored: Stored = { formatVersion: EXPORT_FORMAT, lease, expiredBefore: this.expiredBefore, days: this.days };
    const body = JSON.stringify(stored);
    await this.#store.writeIf(this.#key, body, this.#tag);
    const found = await this.#store.read(this.#key);
    if (found?.body.toString() !== body) throw this.#busy('');
    this.#tag = found.tag;
  }

  #busy(more: string): LeaseBusyError {
    return new LeaseBusyError(`Another export holds ${this.#store.locate(this.#key)}. Run again when it ends${more}.`);
  }
}

function parse(body: Buffer, location: string): Stored {
  const stored = jsonOrUndefined<Stored>(body);
  if (stored?.formatVersion) return checkFormat(stored, EXPORT_FORMAT, location);
  throw new LakeError(`${location} is damaged. Delete it: the next export compares every day, and writes it again.`);
}
